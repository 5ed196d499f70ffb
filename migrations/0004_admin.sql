-- Runs on SQLite and PostgreSQL alike. Times are seconds since 1970, and ids are random.
-- What belongs to the whole fleet is kept under the site id '/fleet', which no site can have.

CREATE TABLE users (
    id            TEXT   NOT NULL PRIMARY KEY,
    -- In lower case.
    email         TEXT   NOT NULL UNIQUE,
    -- A PHC string. Null until an invitation is accepted.
    password_hash TEXT,
    -- 'admin', 'editor' or 'translator'.
    role          TEXT   NOT NULL,
    -- JSON lists, of site ids and of language tags.
    sites         TEXT   NOT NULL,
    locales       TEXT   NOT NULL,
    -- The admin's own language. Null follows the browser.
    language      TEXT,
    created_at    BIGINT NOT NULL
);

CREATE TABLE user_tokens (
    -- BLAKE3, in hex. The token itself is never stored.
    token_hash TEXT   NOT NULL PRIMARY KEY,
    -- 'session', 'invitation' or 'setup'.
    purpose    TEXT   NOT NULL,
    -- Empty for 'setup'.
    user_id    TEXT   NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX user_tokens_by_user ON user_tokens (user_id);

CREATE TABLE page_edits (
    site_id     TEXT   NOT NULL,
    -- Its path under content/, with no language or ending.
    page        TEXT   NOT NULL,
    locale      TEXT   NOT NULL,
    -- Empty leaves it to the body's heading, or to the original.
    title       TEXT   NOT NULL,
    body        TEXT   NOT NULL,
    -- The file's title and body when the edit was made, with a line break between them.
    hidden_text TEXT   NOT NULL,
    edited_at   BIGINT NOT NULL,
    PRIMARY KEY (site_id, page, locale)
);

-- They follow the site's `locales`.
CREATE TABLE added_locales (
    site_id  TEXT   NOT NULL,
    locale   TEXT   NOT NULL,
    -- In microseconds, which keeps their order.
    added_at BIGINT NOT NULL,
    PRIMARY KEY (site_id, locale)
);

-- The audit log, and each string's and page's history.
CREATE TABLE history (
    site_id      TEXT   NOT NULL,
    id           TEXT   NOT NULL,
    -- In microseconds.
    made_at      BIGINT NOT NULL,
    -- A user's address. Empty for a command.
    author       TEXT   NOT NULL,
    action       TEXT   NOT NULL,
    -- A JSON list of the words that name what was changed, and its BLAKE3 hash in hex.
    subject      TEXT   NOT NULL,
    subject_hash TEXT   NOT NULL,
    -- An edit in JSON, before and after. Null is the files' text.
    earlier      TEXT,
    later        TEXT,
    PRIMARY KEY (site_id, id)
);
CREATE INDEX history_in_order ON history (made_at);
CREATE INDEX history_of_site ON history (site_id, made_at);
CREATE INDEX history_of_subject ON history (site_id, subject_hash, made_at);

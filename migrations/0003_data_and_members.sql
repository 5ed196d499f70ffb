-- Runs on SQLite and PostgreSQL alike. Times are seconds since 1970, and ids are random.

-- Every row meets its condition. That keeps a planner with old statistics from using it to find a slug.
CREATE INDEX records_in_order ON records (site_id, collection, id) WHERE changed_at > 0;
CREATE INDEX records_by_member ON records (site_id, member_id) WHERE member_id IS NOT NULL;
CREATE INDEX record_keys_in_order ON record_keys (scope, sort_key, record_id);

-- What each collection's keys and words were made by. They are made again when that differs.
CREATE TABLE record_indexes (
    site_id    TEXT NOT NULL,
    collection TEXT NOT NULL,
    signature  TEXT NOT NULL,
    PRIMARY KEY (site_id, collection)
);

-- The pairs of fields whose keys are also kept joined, in record_keys.
CREATE TABLE record_pairs (
    site_id      TEXT   NOT NULL,
    collection   TEXT   NOT NULL,
    filter_scope BIGINT NOT NULL,
    order_scope  BIGINT NOT NULL,
    PRIMARY KEY (site_id, collection, filter_scope, order_scope)
);

-- As site_revisions, so that a changed record does not reload a site's strings.
CREATE TABLE record_revisions (
    site_id  TEXT   NOT NULL PRIMARY KEY,
    revision BIGINT NOT NULL
);
CREATE INDEX record_revisions_by_revision ON record_revisions (revision);

CREATE TABLE uploads (
    site_id      TEXT   NOT NULL,
    id           TEXT   NOT NULL,
    name         TEXT   NOT NULL,
    -- Of a picture, as its bytes show; of anything else, application/octet-stream.
    content_type TEXT   NOT NULL,
    size         BIGINT NOT NULL,
    member_id    TEXT,
    created_at   BIGINT NOT NULL,
    PRIMARY KEY (site_id, id)
);

-- In parts, so that no whole file need be in memory.
CREATE TABLE upload_parts (
    site_id   TEXT   NOT NULL,
    upload_id TEXT   NOT NULL,
    number    BIGINT NOT NULL,
    bytes     BYTEA  NOT NULL,
    PRIMARY KEY (site_id, upload_id, number),
    FOREIGN KEY (site_id, upload_id) REFERENCES uploads (site_id, id) ON DELETE CASCADE
);

CREATE TABLE submissions (
    site_id    TEXT   NOT NULL,
    id         TEXT   NOT NULL,
    form       TEXT   NOT NULL,
    locale     TEXT   NOT NULL,
    -- A JSON object. An upload is its path.
    fields     TEXT   NOT NULL,
    member_id  TEXT,
    -- In microseconds, which keeps their order.
    created_at BIGINT NOT NULL,
    PRIMARY KEY (site_id, id)
);
CREATE INDEX submissions_in_order ON submissions (site_id, form, created_at);

CREATE TABLE outbox (
    site_id       TEXT   NOT NULL,
    id            TEXT   NOT NULL,
    -- 'mail' or 'webhook'.
    kind          TEXT   NOT NULL,
    -- JSON. Emptied once it is delivered, since it may hold a token.
    payload       TEXT   NOT NULL,
    submission_id TEXT,
    member_id     TEXT,
    -- 'waiting', 'delivered' or 'failed'.
    state         TEXT   NOT NULL,
    attempts      BIGINT NOT NULL,
    due_at        BIGINT NOT NULL,
    last_error    TEXT,
    PRIMARY KEY (site_id, id)
);
CREATE INDEX outbox_waiting ON outbox (due_at) WHERE state = 'waiting';
CREATE INDEX outbox_by_submission ON outbox (site_id, submission_id);

CREATE TABLE members (
    site_id       TEXT   NOT NULL,
    id            TEXT   NOT NULL,
    -- In lower case.
    email         TEXT   NOT NULL,
    -- A PHC string. Null for one who only signs in through a provider.
    password_hash TEXT,
    -- A JSON object: the rest of the registration form.
    fields        TEXT   NOT NULL,
    locale        TEXT   NOT NULL,
    verified_at   BIGINT,
    created_at    BIGINT NOT NULL,
    PRIMARY KEY (site_id, id),
    UNIQUE (site_id, email)
);

CREATE TABLE member_tokens (
    site_id    TEXT   NOT NULL,
    -- BLAKE3, in hex. The token itself is never stored.
    token_hash TEXT   NOT NULL,
    -- 'session', 'verify' or 'reset'.
    purpose    TEXT   NOT NULL,
    member_id  TEXT   NOT NULL,
    expires_at BIGINT NOT NULL,
    PRIMARY KEY (site_id, token_hash),
    FOREIGN KEY (site_id, member_id) REFERENCES members (site_id, id) ON DELETE CASCADE
);
CREATE INDEX member_tokens_by_member ON member_tokens (site_id, member_id);

CREATE TABLE member_identities (
    site_id   TEXT NOT NULL,
    -- The provider's issuer, or its token URL: a name in the settings could pass to another provider.
    issuer    TEXT NOT NULL,
    subject   TEXT NOT NULL,
    member_id TEXT NOT NULL,
    PRIMARY KEY (site_id, issuer, subject),
    FOREIGN KEY (site_id, member_id) REFERENCES members (site_id, id) ON DELETE CASCADE
);
CREATE INDEX member_identities_by_member ON member_identities (site_id, member_id);

-- The fleet's own secrets, made at first start.
CREATE TABLE keys (
    name  TEXT NOT NULL PRIMARY KEY,
    value TEXT NOT NULL
);

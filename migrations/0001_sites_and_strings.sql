-- Runs on SQLite and PostgreSQL alike, so every column is TEXT or BIGINT.

-- One row. A unit of work that changes a site takes the next number while it holds this row's
-- lock, so the numbers become visible in order and a reader that has seen one has missed none.
CREATE TABLE revision (
    latest BIGINT NOT NULL
);
INSERT INTO revision (latest) VALUES (0);

CREATE TABLE site_revisions (
    site_id  TEXT   NOT NULL PRIMARY KEY,
    revision BIGINT NOT NULL
);
CREATE INDEX site_revisions_by_revision ON site_revisions (revision);

CREATE TABLE string_edits (
    site_id     TEXT   NOT NULL,
    locale      TEXT   NOT NULL,
    -- Empty for the unnamed set.
    set_name    TEXT   NOT NULL,
    -- A gettext key is a whole text, and may be too long for an index. This is its BLAKE3 hash in hex.
    key_hash    TEXT   NOT NULL,
    -- A context stands before the key, with U+0004 between them.
    string_key  TEXT   NOT NULL,
    -- How its placeholders are written: braces, fluent, dotnet, printf, i18next or symfony.
    syntax      TEXT   NOT NULL,
    text        TEXT,
    -- A plural in JSON: an object by CLDR category, or an array by the gettext rule below.
    forms       TEXT,
    plural_rule TEXT,
    comment     TEXT,
    -- Another key that finds it: an XLIFF unit's source text.
    alias       TEXT,
    -- What the files said when the edit was made.
    hidden_text TEXT,
    -- Seconds since 1970.
    edited_at   BIGINT NOT NULL,
    PRIMARY KEY (site_id, locale, set_name, key_hash)
);

-- Who had each host and each site id last, which settles a dispute after a restart.
CREATE TABLE claims (
    -- 'host:<name>' or 'id:<id>'.
    claim     TEXT NOT NULL PRIMARY KEY,
    site_name TEXT NOT NULL,
    site_id   TEXT NOT NULL
);

-- Runs on SQLite and PostgreSQL alike. Times are seconds since 1970. An entry is an edit in JSON.

-- Each site's edit layer, as it is published.
CREATE TABLE layer_files (
    site_id TEXT NOT NULL,
    -- As in any layer: 'content/offer.md'.
    path    TEXT NOT NULL,
    entry   TEXT NOT NULL,
    PRIMARY KEY (site_id, path)
);

-- One row for each publication.
CREATE TABLE layer_revisions (
    site_id TEXT   NOT NULL,
    -- Counts from 1 in each site.
    number  BIGINT NOT NULL,
    made_at BIGINT NOT NULL,
    -- A user's address. Empty for a command.
    author  TEXT   NOT NULL,
    -- What it was, if more than a plain edit: 'draft spring', 'revert 3' or 'pull'.
    note    TEXT   NOT NULL,
    PRIMARY KEY (site_id, number)
);

CREATE TABLE layer_revision_files (
    site_id TEXT   NOT NULL,
    number  BIGINT NOT NULL,
    path    TEXT   NOT NULL,
    -- The entry before and after. Null is no edit.
    earlier TEXT,
    later   TEXT,
    PRIMARY KEY (site_id, number, path)
);
CREATE INDEX layer_revision_files_by_path ON layer_revision_files (site_id, path, number);

CREATE TABLE drafts (
    site_id    TEXT   NOT NULL,
    name       TEXT   NOT NULL,
    -- Who changed it last. Empty for a command.
    author     TEXT   NOT NULL,
    changed_at BIGINT NOT NULL,
    -- Random, and new with each change.
    version    TEXT   NOT NULL,
    PRIMARY KEY (site_id, name)
);

CREATE TABLE draft_files (
    site_id   TEXT NOT NULL,
    draft     TEXT NOT NULL,
    path      TEXT NOT NULL,
    -- Null takes the published edit back.
    entry     TEXT,
    -- The BLAKE3 hash, in hex, of the entry that was published at this path when the draft took it up. Null if none was.
    published TEXT,
    PRIMARY KEY (site_id, draft, path)
);

-- The events of version 0.1 that are still to become revisions. An event that a revision holds has no subject_hash.
CREATE INDEX history_to_upgrade ON history (site_id)
    WHERE action IN ('page', 'language_added', 'language_removed') AND subject_hash <> '';

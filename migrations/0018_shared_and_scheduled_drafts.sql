-- Runs on SQLite and PostgreSQL alike. Times are seconds since 1970. These rows end with their draft.

CREATE TABLE share_links (
    site_id    TEXT   NOT NULL,
    -- The BLAKE3 hash of the link's token, in hex.
    token_hash TEXT   NOT NULL,
    draft      TEXT   NOT NULL,
    expires_at BIGINT NOT NULL,
    PRIMARY KEY (site_id, token_hash),
    FOREIGN KEY (site_id, draft) REFERENCES drafts (site_id, name) ON DELETE CASCADE
);
CREATE INDEX share_links_by_draft ON share_links (site_id, draft);

-- Each change to a row here gives its draft a new version.
CREATE TABLE draft_schedules (
    site_id    TEXT   NOT NULL,
    draft      TEXT   NOT NULL,
    publish_at BIGINT NOT NULL,
    -- The address of the user who scheduled it. Empty for a command.
    author     TEXT   NOT NULL,
    -- Why it was refused at its time, one reason a line. Null while it waits.
    failure    TEXT,
    PRIMARY KEY (site_id, draft),
    FOREIGN KEY (site_id, draft) REFERENCES drafts (site_id, name) ON DELETE CASCADE
);
CREATE INDEX draft_schedules_waiting ON draft_schedules (publish_at) WHERE failure IS NULL;

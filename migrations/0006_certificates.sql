-- Runs on SQLite and PostgreSQL alike. Times are seconds since 1970.

CREATE TABLE certificates (
    host       TEXT   NOT NULL PRIMARY KEY,
    -- The private key and the chain, in PEM. Empty until the first order succeeds.
    pem        TEXT   NOT NULL,
    -- When to order: for a renewal, after a failure, or because the server that took it on has died.
    due_at     BIGINT NOT NULL,
    -- Since the last success.
    attempts   BIGINT NOT NULL,
    changed_at BIGINT NOT NULL
);
CREATE INDEX certificates_by_change ON certificates (changed_at);

-- The authority may ask any of the servers.
CREATE TABLE acme_challenges (
    host   TEXT NOT NULL PRIMARY KEY,
    token  TEXT NOT NULL,
    answer TEXT NOT NULL
);

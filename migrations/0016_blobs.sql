-- Runs on SQLite and PostgreSQL alike.

-- Files' bytes, stored once for all sites.
CREATE TABLE blobs (
    -- The BLAKE3 hash of the content, in hex.
    id       TEXT   NOT NULL PRIMARY KEY,
    size     BIGINT NOT NULL,
    -- Which store has the bytes: 'database', or a `file:` or `s3:` URL.
    location TEXT   NOT NULL,
    -- Their name in that store. No name is given twice, so deleting one object never harms a later one.
    object   TEXT   NOT NULL
);
CREATE INDEX blobs_by_location ON blobs (location, id);

-- The objects whose store is the database. They are in parts, so that no whole file need be in memory.
CREATE TABLE blob_parts (
    object TEXT   NOT NULL,
    number BIGINT NOT NULL,
    bytes  BYTEA  NOT NULL,
    PRIMARY KEY (object, number)
);

-- A blob is kept for as long as it has a row here.
CREATE TABLE blob_uses (
    site_id     TEXT NOT NULL,
    -- Such as 'upload:ID' or 'revision:12'.
    used_by     TEXT NOT NULL,
    blob_id     TEXT NOT NULL REFERENCES blobs (id),
    -- When the use ended. The row is deleted 30 days later.
    released_at BIGINT,
    PRIMARY KEY (site_id, used_by, blob_id)
);
CREATE INDEX blob_uses_by_blob ON blob_uses (blob_id);
CREATE INDEX blob_uses_by_release ON blob_uses (released_at) WHERE released_at IS NOT NULL;

-- Objects that no blob points at: those that are being written, and those that are to be deleted.
CREATE TABLE loose_objects (
    object    TEXT   NOT NULL PRIMARY KEY,
    location  TEXT   NOT NULL,
    -- 0 once it is being deleted. It can then never become a blob's.
    delete_at BIGINT NOT NULL
);

-- Tells each machine which of its local copies and resized pictures to delete.
CREATE TABLE erased_files (
    -- A blob's id or an upload's.
    id        TEXT   NOT NULL PRIMARY KEY,
    erased_at BIGINT NOT NULL
);
CREATE INDEX erased_files_in_order ON erased_files (erased_at);

-- Null while the bytes are still in upload_parts.
ALTER TABLE uploads ADD COLUMN blob_id TEXT;
-- When the last text that named it was replaced or deleted. Null while it is in use.
ALTER TABLE uploads ADD COLUMN unused_since BIGINT;
CREATE INDEX uploads_without_blob ON uploads (site_id, id) WHERE blob_id IS NULL;
CREATE INDEX uploads_unused ON uploads (site_id, unused_since) WHERE unused_since IS NOT NULL;

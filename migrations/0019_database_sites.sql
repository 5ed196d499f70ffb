-- Runs on SQLite and PostgreSQL alike.

-- The sites that have no folder. All else of one is in its edit layer.
CREATE TABLE database_sites (
    site_id TEXT NOT NULL PRIMARY KEY,
    name    TEXT NOT NULL UNIQUE
);

-- The key that signs a site's resized pictures, for a site that has brought one from another fleet: its pages' links
-- must go on working. Any other site's is derived from the fleet's signing key.
CREATE TABLE image_keys (
    site_id TEXT NOT NULL PRIMARY KEY,
    -- 32 bytes in hex.
    value   TEXT NOT NULL
);

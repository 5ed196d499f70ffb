-- What SQLite and PostgreSQL cannot say alike: numbered rows, and full-text search.

CREATE TABLE records (
    id         INTEGER PRIMARY KEY,
    site_id    TEXT   NOT NULL,
    -- Empty for the rows that stand for a site's pages in the search index.
    collection TEXT   NOT NULL,
    slug       TEXT   NOT NULL,
    -- A JSON object of texts. A localized field has a key for each language, as in "name.de".
    data       TEXT   NOT NULL,
    member_id  TEXT,
    -- Seconds since 1970.
    changed_at BIGINT NOT NULL,
    UNIQUE (site_id, collection, slug)
);

-- Its rowid is the record's id. The words come split and folded, so the tokenizer has nothing to decide.
CREATE VIRTUAL TABLE record_words USING fts5(words, content = '', contentless_delete = 1, detail = none, tokenize = 'ascii');

CREATE TABLE record_keys (
    record_id BIGINT NOT NULL,
    -- A hash of the site, the collection, the field and the locale.
    scope     BIGINT NOT NULL,
    -- Bytes that sort as the value does.
    sort_key  BLOB   NOT NULL,
    PRIMARY KEY (record_id, scope)
) WITHOUT ROWID;

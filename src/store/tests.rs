//! Each promise of the store, kept on SQLite and on PostgreSQL.

use sqlx::AssertSqlSafe;

use super::*;
use crate::blob::BlobId;
use crate::digest::Digest;
use crate::layer::{File, Found, Layer, LayerId};
use crate::locale::Locale;
use crate::strings::{Format, Message, StringEdit, Syntax};

/// A database of this test's own, on the server that `TEST_POSTGRES_URL` names.
async fn postgres_url(test: &str) -> String {
    let server = std::env::var("TEST_POSTGRES_URL").expect("TEST_POSTGRES_URL names a PostgreSQL server");
    sqlx::any::install_default_drivers();
    let pool = AnyPool::connect(&format!("{server}/postgres")).await.unwrap();
    for sql in [format!("DROP DATABASE IF EXISTS {test}"), format!("CREATE DATABASE {test}")] {
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(&pool).await.unwrap();
    }
    format!("{server}/{test}")
}

macro_rules! on_both {
    ($(async fn $name:ident($open:ident) $body:block)*) => {$(
        mod $name {
            use super::*;

            async fn run(url: &str) {
                let root = tempfile::tempdir().unwrap();
                let $open = async || Store::open(url, root.path()).await;
                $body
            }

            #[tokio::test(flavor = "multi_thread")]
            async fn on_sqlite() {
                run("sqlite://var/a b%.db").await;
            }

            #[tokio::test(flavor = "multi_thread")]
            #[ignore = "needs PostgreSQL"]
            async fn on_postgres() {
                run(&postgres_url(stringify!($name)).await).await;
            }
        }
    )*};
}

fn edit(key: &str, text: &str) -> StringEdit {
    let message = Message::new(Syntax::Braces, Some(Syntax::Braces.text(text)), None);
    StringEdit { locale: Locale::english(), set: String::new(), key: key.into(), message, hides: None }
}

async fn save(store: &Store, site: &str, edit: &StringEdit) {
    let mut unit = store.unit(SiteId::new(site));
    unit.set_string(edit).await.unwrap();
    unit.commit().await.unwrap();
}

async fn texts(store: &Store, site: &str) -> Vec<String> {
    let edits = store.changes_since(None).await.unwrap().sites.remove(&SiteId::new(site)).unwrap_or_default();
    edits.strings.iter().map(|edit| edit.message.written().concat()).collect()
}

on_both! {
    async fn an_edit_comes_back_whole_after_reopening(open) {
        let long_key: String = (0..3000).map(|n| format!("{n}")).collect();
        let plurals = [
            Format::Po.read("#. note\nmsgid \"a\"\nmsgid_plural \"b\"\nmsgstr[0] \"%d\"\nmsgstr[1] \"c\""),
            Format::Json.read(r#"{"a": "none", "a_few": "{{count}}"}"#),
        ];
        let messages = plurals.map(|entries| entries.unwrap().messages.remove(0).1);
        for message in messages.into_iter().chain([edit("", "'; DROP TABLE claims; -- $1 語\n").message]) {
            let saved = StringEdit { hides: Some("old".into()), message: Message { line: None, ..message }, ..edit(&long_key, "") };
            save(&open().await.unwrap(), "a", &saved).await;
            let read = open().await.unwrap().unit(SiteId::new("a")).string_edit(&saved.locale, "", &long_key).await.unwrap();
            assert_eq!(format!("{read:?}"), format!("{:?}", Some(saved)));
        }
    }

    async fn a_unit_sees_and_changes_only_its_site(open) {
        let store = open().await.unwrap();
        save(&store, "a", &edit("k", "A's")).await;
        let mut other = store.unit(SiteId::new("b"));
other.unset_string(&Locale::english(), "", "k").await.unwrap();
        other.commit().await.unwrap();
        assert_eq!((texts(&store, "a").await, texts(&store, "b").await), (vec!["A's".to_owned()], vec![]));
    }

    async fn a_dropped_unit_writes_nothing(open) {
        let store = open().await.unwrap();
        let mut unit = store.unit(SiteId::new("a"));
        unit.set_string(&edit("k", "lost")).await.unwrap();
        drop(unit);
        assert!(texts(&store, "a").await.is_empty());
        assert_eq!(store.changes_since(None).await.unwrap().revision, 0);
    }

    async fn an_unused_unit_opens_no_connection(open) {
        let store = open().await.unwrap();
        store.close().await;
        store.unit(SiteId::new("a")).commit().await.unwrap();
        assert!(store.unit(SiteId::new("a")).string_edit(&Locale::english(), "", "k").await.is_err());
    }

    async fn units_that_read_and_then_write_lose_no_change(open) {
        let store = open().await.unwrap();
        let add_one = async |store: Store| {
            let mut unit = store.unit(SiteId::new("a"));
            let before = unit.string_edit(&Locale::english(), "", "k").await.unwrap();
            unit.set_string(&edit("k", &(before.map(|edit| edit.message.written().concat()).unwrap_or_default() + "x"))).await.unwrap();
            unit.commit().await.unwrap();
        };
        for task in (0..8).map(|_| tokio::spawn(add_one(store.clone()))).collect::<Vec<_>>() {
            task.await.unwrap();
        }
        assert_eq!(texts(&store, "a").await, ["xxxxxxxx"]);
    }

    async fn a_follower_misses_no_concurrent_change(open) {
        let store = open().await.unwrap();
        let writers: Vec<_> = (0..24)
            .map(|n| {
                let store = store.clone();
                tokio::spawn(async move { save(&store, &format!("site{n}"), &edit("k", "x")).await })
            })
            .collect();
        let (mut seen, mut sites) = (0, std::collections::HashSet::new());
        loop {
            let finished = writers.iter().all(|writer| writer.is_finished());
            let changes = store.changes_since(Some(seen)).await.unwrap();
            seen = changes.revision;
            sites.extend(changes.sites.into_keys());
            if finished {
                break;
            }
        }
        assert_eq!((seen, sites.len()), (24, 24));
        assert!(store.changes_since(Some(24)).await.unwrap().sites.is_empty());
        assert!(store.changes_since(Some(99)).await.unwrap().is_complete);
    }

    async fn claims_are_kept_moved_and_forgotten(open) {
        let store = open().await.unwrap();
        let owner = |name: &str| Some(Owner { name: name.into(), id: SiteId::new(name) });
        store.save_claims(&(0..600).map(|n| (format!("host:{n}"), owner("a"))).collect::<Vec<_>>()).await.unwrap();
        store.save_claims(&[("host:0".into(), None), ("host:1".into(), owner("b"))]).await.unwrap();
        let claims = store.claims().await.unwrap();
        assert_eq!((claims.len(), claims.get("host:1").cloned(), claims.get("host:599").cloned()), (599, owner("b"), owner("a")));
    }

    async fn a_blob_is_stored_once_and_read_as_a_layers_file(open) {
        let store = open().await.unwrap();
        for content in [Vec::new(), (0..1_300_000).map(|n| (n % 251) as u8).collect()] {
            let (first, second) = tokio::join!(store.put_blob(&content[..]), store.put_blob(&content[..]));
            let blob = first.unwrap();
            assert_eq!((second.unwrap(), blob.id), (blob, BlobId::of_bytes(&content)));
            let mut unit = store.unit(SiteId::new("a"));
            assert!(unit.use_blob(BlobId::of_bytes(b"never stored"), "file:a").await.is_err());
            unit.use_blob(blob.id, "file:a").await.unwrap();
            unit.use_blob(blob.id, "file:a").await.unwrap();
            unit.release_blobs("file:a").await.unwrap();
            unit.commit().await.unwrap();

            let file = File::stored("static/a.bin", blob, store.blob_source());
            let layer = Layer::holding(LayerId::Base, &[]);
            let opened = crate::site::open(Found { layer: &layer, depth: 0, file: &file }).unwrap();
            assert_eq!(Digest::of_reader(opened.file).unwrap(), Digest::of_bytes(&content));
            assert_eq!((file.version(), opened.stamp.len), (Digest::of_bytes(&content), content.len() as u64));
        }
    }

    async fn a_newer_schema_is_refused(open) {
        let store = open().await.unwrap();
        sqlx::raw_sql("UPDATE _sqlx_migrations SET version = 9999 WHERE version = 1").execute(&store.pool).await.unwrap();
        assert!(open().await.err().unwrap().to_string().contains("newer than this program knows"));
    }
}

#[tokio::test]
async fn sqlite_is_in_wal_mode() {
    let root = tempfile::tempdir().unwrap();
    let store = Store::open("sqlite://var/overstory.db", root.path()).await.unwrap();
    let mode: String = sqlx::query_scalar("PRAGMA journal_mode").fetch_one(&store.pool).await.unwrap();
    assert_eq!(mode, "wal");
    assert!(root.path().join("var/overstory.db").exists());
}

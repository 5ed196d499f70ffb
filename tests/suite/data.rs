//! `data import` and `data export`.

use serde_json::{Value, json};

use crate::support::{Fleet, assert_has, assert_lacks, on_both};

fn fleet() -> Fleet {
    let fields = "[fields]\nname = { type = 'text', localized = true, required = true }\nprice = { type = 'decimal' }\nday = { type = 'date' }\n\
        open = { type = 'boolean' }\nsize = { type = 'choice', choices = ['S', 'L'] }\nnote = {}\ntwice = { computed = 'price * 2' }";
    Fleet::with(&[("base/site.toml", "locales = ['en', 'de']"), ("base/collections/c.toml", fields)])
}

fn stored(fleet: &Fleet, site: &str) -> Value {
    fleet.listed(&["data", "export", site, "c"]).into()
}

#[test]
fn a_sheet_reads_alike_however_it_was_saved() {
    let expected = json!([
        { "slug": "a", "name.en": "Café", "name.de": "Süß", "price": "1234.50", "day": "2024-03-04", "open": true, "size": "L" },
        { "slug": "b", "name.en": "Tea", "price": "1200", "day": "2024-03-25", "open": false },
    ]);
    let clean =
        "slug,name,name.de,price,day,open,size\na,Café,Süß,1234.50,2024-03-04,true,L\nb,Tea,,1200,2024-03-25,false,\n";
    let german = "Preisliste 2024;;\r\n\r\nSlug;Name;name.de;Price;Day;Open;Size;\r\na;Café;Süß;1.234,50 €;04.03.2024;WAHR;l;\r\n;;;;;;;\r\nb;Tea;;1.200;25.03.2024;FALSCH;;\r\n";
    let american = "\u{feff}slug\tname\tname.de\tprice\tday\topen\tsize\na\tCafé\tSüß\t$1,234.50\t3/4/2024\tYes\tL\nb\tTea\t\t1,200\t3/25/2024\tNo\t\n";
    let xml = "slug,name,price,day,open,size\na,\"<localizedString><value language=\"\"en-US\"\">Caf&#233;</value><value language=\"\"de-DE\"\">Süß</value></localizedString>\",1234.50,2024-03-04,1,L\nb,Tea,1200,2024-03-25,0,";
    let json = r#"[{"slug": "a", "name": {"en": "Café", "de": "Süß"}, "price": 1234.50, "day": "2024-03-04", "open": true, "size": "L", "twice": 1},
        {"slug": "b", "name": "Tea", "price": "1200", "day": "2024-03-25", "open": false, "size": null}]"#;
    let utf16 = american.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for content in
        [clean.into(), encoding_rs::WINDOWS_1252.encode(german).0.into_owned(), utf16, xml.into(), json.into()]
    {
        let fleet = fleet();
        let ran = fleet.import("a", "c", &content, &[]);
        assert_eq!((stored(&fleet, "a"), ran.code), (expected.clone(), 0), "{ran:?}");
    }
}

#[test]
fn what_could_mean_two_things_is_named_and_can_be_settled() {
    let (fleet, sheet) = (fleet(), "name;price;day\nTea;1.200;03/04/2024");
    let complaints = fleet.import("a", "c", sheet, &[]).err;
    assert_has(&complaints, "in.csv:2: `price`: `1.200` could be 1.200 or 1200; say which with `--decimal point`");
    assert_has(&complaints, "in.csv:2: `day`: `03/04/2024` could be 2024-04-03 or 2024-03-04");
    assert_eq!(fleet.import("a", "c", sheet, &["--decimal", "comma", "--dates", "dmy"]).code, 0);
    assert_eq!(stored(&fleet, "a"), json!([{ "slug": "tea", "name.en": "Tea", "price": "1200", "day": "2024-04-03" }]));
}

on_both! {
    fn a_bad_row_changes_nothing_and_each_is_named(on) {
        let fleet = on(fleet());
        fleet.import("a", "c", "slug,name\nkept,Kept", &[]);
        let good: String = (0..1100).map(|n| format!("g{n},Good,1,S\n")).collect();
        let ran = fleet.import("a", "c", format!("slug,name,price,size\nkept,Changed,1,S\n{good}x,X,cheap,XL\ny,,1,S\nkept,Again,1,S\na/b,Z,1,S\nz,<localizedString><value>,1,S\nw,W,1,S,more"), &[]);
        for complaint in [":1103: `price` is not a number: `cheap`", ":1103: `size` is not one of S, L", ":1104: `name` is required", ":1105: `slug` is `kept` on line 2 too", ":1106: `slug` must be", ":1107: `name` is not well-formed XML", ":1108: this row has more cells"] {
            assert_has(&ran.err, complaint);
        }
        assert_has(&fleet.import("a", "c", "slug,name,prise\nx,X,1", &[]).err, "did you mean `price`?");
        assert_has(&fleet.import("a", "c", "[{\"name\": \"X\"},\n{\"name\": \"Y\", \"open\": 7}]", &[]).err, "in.csv:2: record 2: `open` is neither true nor false");
        assert_has(&fleet.import("a", "c", "slug,name\nnew,New", &["--dry-run"]).out, "Would import 1 record");
        assert_eq!((ran.code, stored(&fleet, "a")), (1, json!([{ "slug": "kept", "name.en": "Kept" }])));
    }

    fn an_export_runs_no_formula_and_imports_again_unchanged(on) {
        let fleet = on(fleet());
        let notes = ["=1+1", "@SUM(A1)", "'=quoted", "-2+3", "+49 30", "a,\"b\"\nc;", "1.200", "日本"];
        let rows: Value = notes.iter().enumerate().map(|(n, note)| json!({ "slug": format!("-{n}x"), "name.de": "N", "name.it": "I", "note": note, "price": "-1.200" })).collect();
        assert_eq!(fleet.import("a", "c", rows.to_string(), &[]).code, 0);
        let (csv, before) = (fleet.ok(&["data", "export", "a", "c"]), stored(&fleet, "a"));
        [",=", ",@", ",+", ",-2", "\n-", ",\"="].iter().for_each(|start| assert_lacks(&csv, start));
        assert_has(&csv, ",-1.200,");
        assert_has(&fleet.import("a", "c", &csv, &[]).out, "0 new, 0 changed, 8 unchanged");
        fleet.import("b", "c", &csv, &[]);
        assert_eq!((stored(&fleet, "b"), before[5]["note"].as_str()), (before.clone(), Some(notes[5])));
    }
}

//! Numbers, dates, lists and order, as each locale has them.

use crate::support::{Fleet, assert_has};

fn shown(settings: &str, template: &str, paths: &[&str]) -> Vec<String> {
    let server = Fleet::showing(
        template,
        &[
            ("base/site.toml", settings),
            (
                "base/strings/en.ftl",
                "due = { NUMBER($n, style: \"currency\") } { DATETIME($on, dateStyle: \"medium\") }",
            ),
        ],
    )
    .serve();
    paths.iter().map(|path| server.text(&format!("a.test{path}")).replace(['\u{a0}', '\u{202f}'], " ")).collect()
}

#[test]
fn numbers_and_dates_follow_the_locale_and_the_time_zone() {
    let template = "{% set at = '2024-03-31T23:30:00Z' %}{{ 1234567.891 | number }}|{{ '2.675' | number(decimals=2) }}|{{ 0.256 | percent }}|{{ -1234.5 | currency }}|{{ 1234.5 | currency(code='jpy') }}|{{ at | date }}|{{ at | time }}|{{ '9:05' | time }}|{{ at | date(pattern='EEEE') }}|{{ 1234.5 }}";
    assert_eq!(
        shown(
            "locales = ['en', 'de', 'hi', 'ar-EG']\ntimezone = 'Europe/Berlin'\ncurrency = 'EUR'",
            template,
            &["/", "/de"]
        ),
        [
            "1,234,567.891|2.68|26%|-€1,234.50|¥1,235|Apr 1, 2024|1:30 AM|9:05 AM|Monday|1234.5",
            "1.234.567,891|2,68|26 %|-1.234,50 €|1.235 ¥|01.04.2024|01:30|09:05|Montag|1234.5"
        ]
    );
    assert_eq!(
        shown("locales = ['en', 'hi', 'ar-EG']", "{{ 1234567.5 | number }}", &["/hi", "/ar-eg"]),
        ["12,34,567.5", "١٬٢٣٤٬٥٦٧٫٥"]
    );
}

#[test]
fn the_format_is_apart_from_the_language_and_single_patterns_can_be_overridden() {
    let settings = "locales = ['en', 'de']\ncurrency = 'CHF'\nlocale.en.format = 'de-DE'\n[locale.de.patterns]\ngroup = ' '\ncurrency = '¤ #'\ndate = \"d. MMMM 'im Jahr' y\"";
    let template = "{{ t(key='due', n=1234.5, on='2024-03-05') }}|{{ 1234.5 | number }}|{{ '2024-03-05' | date(style='short') }}|{{ ['a', 'b'] | list }}";
    assert_eq!(
        shown(settings, template, &["/", "/de"]),
        [
            "1.234,50 CHF 05.03.2024|1.234,5|05.03.24|a and b",
            "CHF 1 234,50 5. März im Jahr 2024|1 234,5|05.03.24|a und b"
        ]
    );
}

#[test]
fn lists_and_order_follow_the_language() {
    let template = "{{ ['Zebra', 'Äpfel', 'apple', '<b>'] | sort | list }}|{{ [{'n': 'ö'}, {'n': 'p'}] | sort(attribute='n') | first | json }}|{{ [10, 9] | sort | list(kind='or') }}|{{ ['<i>' | safe, '<'] | list }}|{{ [] | list }}";
    assert_eq!(
        shown("locales = ['en', 'sv']", template, &["/", "/sv"]),
        [
            "&lt;b&gt;, Äpfel, apple, and Zebra|{\"n\":\"ö\"}|9 or 10|<i> and &lt;|",
            "&lt;b&gt;, apple, Zebra och Äpfel|{\"n\":\"p\"}|9 eller 10|<i> och &lt;|"
        ]
    );
}

#[test]
fn a_mistake_in_a_format_says_what_to_write() {
    let report = Fleet::with(&[
        ("sites/a/site.toml", "currency = 'Euro'\n[locale.en.patterns]\ndate = 'YYYY'\npercent = '%'"),
        ("sites/b/templates/page.html", "{{ 5 | currency }}"),
        ("sites/c/templates/page.html", "{{ 'many' | number }}"),
    ])
    .fails(&["check"]);
    for complaint in [
        "a/site.toml:1: `Euro` is not a currency code",
        "a/site.toml:3: `Y` means nothing",
        "a/site.toml:4: `%` needs one `#`",
        "page.html:1: which currency?",
        "`number` needs a number, not `many`",
    ] {
        assert_has(&report, complaint);
    }
}

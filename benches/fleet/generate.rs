//! A seeded fleet, and the same templates for Django.

use std::fmt::Write;

use crate::support::Fleet;

pub const LOCALES: [&str; 3] = ["en", "de", "fr"];
/// The page that is measured: a layout, three includes, 20 items and 40 strings.
pub const PAGE: &str = "/";
pub const SMALL_PAGE: &str = "/page-1";
pub const FILE: &str = "/css/site.css";
const OVERRIDABLE: [&str; 6] = ["partials/header", "partials/footer", "partials/aside", "layout", "kind-2", "kind-3"];

pub struct Words(u64);

impl Words {
    pub fn next(&mut self, below: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % below
    }

    fn text(&mut self, count: usize) -> String {
        let word = |_| {
            (0..1 + self.next(3))
                .map(|_| {
                    ["an", "ber", "con", "der", "ell", "for", "ing", "lo", "men", "pro", "st", "the", "ur", "ve"]
                        [self.next(14)]
                })
                .collect::<String>()
        };
        (0..count).map(word).collect::<Vec<_>>().join(" ")
    }
}

/// `§7` stands for a string, and `¶items` for the list of pages, which the two engines spell apart.
fn templates() -> Vec<(String, String)> {
    let list = |class: &str, keys: std::ops::Range<usize>| {
        let items = keys.map(|key| {
            format!(
                "    <li class=\"{class}__item\"><a class=\"{class}__link\" href=\"/#{class}-{key}\">§{key}</a></li>\n"
            )
        });
        format!("  <ul class=\"{class}\">\n{}  </ul>\n", items.collect::<String>())
    };
    let layout = "<!doctype html>\n<html lang=\"{{ locale.tag }}\">\n<head>\n<meta charset=\"utf-8\">\n\
        <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n<title>{{ page.title }} - {{ site.params.brand }}</title>\n\
        <link rel=\"stylesheet\" href=\"/css/site.css\">\n</head>\n<body>\n<a class=\"skip\" href=\"#main\">§0</a>\n\
        {% include \"partials/header.html\" %}\n<main id=\"main\">{% block content %}{% endblock %}</main>\n\
        {% include \"partials/aside.html\" %}\n{% include \"partials/footer.html\" %}\n</body>\n</html>\n";
    let cards = "{% for item in ¶items %}\n  <article class=\"card\">\n    <h2 class=\"card__title\"><a href=\"{{ item.url }}\">{{ item.title }}</a></h2>\n\
        \x20   <p class=\"card__text\">{{ item.description }}</p>\n  </article>\n{% endfor %}";
    let page = |inside: &str| {
        format!(
            "{{% extends \"layout.html\" %}}{{% block content %}}\n<h1>{{{{ page.title }}}}</h1>\n{{{{ page.content }}}}\n{inside}{{% endblock %}}"
        )
    };
    let mut all = vec![
        ("layout".into(), layout.into()),
        (
            "partials/header".into(),
            format!(
                "<header>\n  <a class=\"brand\" href=\"/\">{{{{ site.params.brand }}}}</a>\n{}</header>",
                list("menu", 1..11)
            ),
        ),
        ("partials/aside".into(), format!("<aside>\n{}</aside>", list("topics", 11..23))),
        (
            "partials/footer".into(),
            format!("<footer>\n{}  <p>&copy; {{{{ site.params.brand }}}}</p>\n</footer>", list("links", 23..38)),
        ),
        ("page".into(), page(&format!("<p>§38</p>\n{cards}\n<p>§39</p>\n"))),
        ("small".into(), "<!doctype html><title>{{ site.params.brand }}</title>{{ page.content }}".into()),
    ];
    all.extend((2..36).map(|kind| (format!("kind-{kind}"), page(&list("facts", 8 * kind..8 * kind + 8)))));
    all
}

fn spelt(template: &str, string: fn(&str) -> String, items: &str) -> String {
    let mut pieces = template.split('§');
    let first = pieces.next().unwrap_or_default().to_owned();
    let all = pieces.fold(first, |text, piece| {
        let (number, rest) = piece.split_at(piece.find(|c: char| !c.is_ascii_digit()).unwrap_or(piece.len()));
        format!("{text}{}{rest}", string(number))
    });
    all.replace("¶items", items)
}

/// Site `n` has `n % 4` overrides, and no two sites have the same.
fn write_templates(fleet: &Fleet, folder: &str, sites: usize, spell: impl Fn(&str) -> String) {
    let all = templates();
    all.iter().for_each(|(name, text)| fleet.write(&format!("{folder}base/templates/{name}.html"), spell(text)));
    for (n, name) in (0..sites).flat_map(|n| overrides(n).map(move |name| (n, name))) {
        let text = &all.iter().find(|(each, _)| each == name).expect("it is one of them").1;
        fleet.write(
            &format!("{folder}sites/s{n}/templates/{name}.html"),
            spell(&text.replacen(" class=\"", &format!(" class=\"s{n} "), 1)),
        );
    }
}

pub fn overrides(site: usize) -> impl Iterator<Item = &'static str> {
    OVERRIDABLE.into_iter().cycle().skip(Words(site as u64).next(OVERRIDABLE.len())).take(site % 4)
}

pub fn strings(locale: &str) -> Vec<(String, String)> {
    let mut words = Words(locale.bytes().map(u64::from).sum());
    (0..300).map(|key| (format!("text_{key}"), words.text(2 + key % 4))).collect()
}

/// Each page's title, description and paragraphs. The first is the home page, which lists the other 20.
fn pages() -> Vec<(String, String, Vec<String>)> {
    let mut words = Words(1);
    (0..=20)
        .map(|n| (words.text(3), words.text(24), (0..[19, 1, 4][n.min(2)]).map(|_| words.text(80)).collect()))
        .collect()
}

pub fn fleet(sites: usize) -> Fleet {
    let (fleet, mut words) = (Fleet::empty(), Words(2));
    fleet.write("config.toml", "");
    fleet.write("base/site.toml", format!("locales = {LOCALES:?}"));
    write_templates(&fleet, "", sites, |text| {
        spelt(text, |key| format!("{{{{ t(key=\"text_{key}\") }}}}"), "pages(section=\"\")")
    });
    for locale in LOCALES {
        fleet.write(
            &format!("base/strings/{locale}.toml"),
            strings(locale).iter().map(|(key, text)| format!("{key} = \"{text}\"\n")).collect::<String>(),
        );
    }
    for (n, (title, description, paragraphs)) in pages().into_iter().enumerate() {
        let (name, template) = match n {
            0 => ("index".into(), "page".into()),
            1 => ("page-1".into(), "small".into()),
            _ => (format!("page-{n}"), format!("kind-{n}")),
        };
        let front = format!(
            "title = \"{title}\"\ndescription = \"{description}\"\nweight = {n}\ntemplate = \"{template}.html\""
        );
        fleet.write(&format!("base/content/{name}.md"), format!("+++\n{front}\n+++\n{}", paragraphs.join("\n\n")));
    }
    let mut styles = String::new();
    while styles.len() < 10_000 {
        let _ = writeln!(
            styles,
            ".{} {{ margin: {}px; color: #{:06x}; }}",
            words.text(2).replace(' ', "-"),
            words.next(32),
            words.next(1 << 24)
        );
    }
    fleet.write(&format!("base/static{FILE}"), styles);
    (0..sites).for_each(|n| {
        fleet.write(
            &format!("sites/s{n}/site.toml"),
            format!("hosts = [\"s{n}.test\"]\n\n[params]\nbrand = \"Site {n}\"\n"),
        )
    });
    fleet
}

/// Beside the fleet, in `django/`.
pub fn for_django(fleet: &Fleet, sites: usize) {
    write_templates(fleet, "../django/", sites, |text| {
        spelt(text, |key| format!("{{{{ strings.text_{key} }}}}"), "items")
    });
    let pages = pages();
    let items = pages.iter().enumerate().skip(1).map(|(n, (title, description, _))| serde_json::json!({ "title": title, "description": description, "url": format!("/page-{n}") }));
    let data = serde_json::json!({
        "title": pages[0].0,
        "content": pages[0].2.iter().map(|text| format!("<p>{text}</p>\n")).collect::<String>(),
        "items": Vec::from_iter(items),
        "strings": serde_json::Map::from_iter(strings("en").into_iter().map(|(key, text)| (key, text.into()))),
    });
    fleet.write("../django/data.json", data.to_string());
    fleet.write("../django/peer.py", include_str!("peer.py"));
}

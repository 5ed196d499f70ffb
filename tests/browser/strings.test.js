import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { start } from "./support.js";

const ODD = "line\nbreak ' \\ </script> \u2028 \" ` ${x} 😀";
const RULES = {
  ru: "nplurals=3; plural=n%10==1 && n%100!=11 ? 0 : n%10>=2 && n%10<=4 && (n%100<10 || n%100>=20) ? 1 : 2;",
  ar: "nplurals=6; plural=n==0 ? 0 : n==1 ? 1 : n==2 ? 2 : n%100>=3 && n%100<=10 ? 3 : n%100>=11 ? 4 : 5;",
};
const CATEGORIES = ["zero", "one", "two", "few", "many", "other"];
const forms = (write) => CATEGORIES.map(write).join("");
const xml = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

// The same messages in every format, for one language.
function stringFiles(tag) {
  const resx = {
    "resx.numbers": "{0} {0:N2} {0:F0} {0:P1} {0:C} [{0,12:#,##0.0#}] [{1,-4}] {{{1:D3}}} {1:X}",
    "resx.dates": "{2:d} | {2:D} | {2:t} | {2:G} | {2:Y} | {2:M} | {2:ddd d MMM yy hh:mm tt zzz} | {2:s}",
  };
  const xliff = {
    "xliff.icu": `{count, plural, =0 {none}${forms((form) => ` ${form} {# ${form}}`)}} {name, select, Sam {him} other {%name%}}`,
    "xliff.bars": "{0} none|first {{ count }}|second|third|]100,Inf[ lots",
  };
  const folder = `sites/acme/strings`;
  return {
    [`${folder}/${tag}.toml`]: `toml.n = { ${CATEGORIES.map((form) => `${form} = "${form} {count} {name}"`)} }\ntoml.odd = ${JSON.stringify(ODD)}\ntoml.raw = "{{ {name} {gone}"\ntoml.rich_html = "<b>{name}</b> &amp;"\nprivate = "x"`,
    [`${folder}/${tag}.ftl`]: `-brand = R&D
fluent =
  .n = { $count ->\n [1.5] half\n${forms((form) => ` ${form === "other" ? "*" : ""}[${form}] ${form} { $count }\n`)} }
  .rich-html = <i>{ -brand } { $name }</i>
  .formats = { NUMBER($price, style: "currency", currency: "JPY") } { NUMBER($price, minimumFractionDigits: 4) } { DATETIME($day, dateStyle: "long", timeStyle: "medium") }
  .place = { NUMBER($count, type: "ordinal") ->\n [one] st\n [few] rd\n *[other] th\n }\n`,
    [`${folder}/Resources.${tag}.resx`]: `<root>${Object.entries(resx).map(([key, text]) => `<data name="${key}"><value>${xml(text)}</value></data>`).join("")}</root>`,
    [`${folder}/messages.${tag}.xlf`]: `<xliff><file><body>${Object.entries(xliff).map(([key, text]) => `<trans-unit id="${key}"><target>${xml(text)}</target></trans-unit>`).join("")}</body></file></xliff>`,
    [`${folder}/${tag}/app.json`]: JSON.stringify({
      json: { ...Object.fromEntries(CATEGORIES.map((form) => [`n_${form}`, `${form} {{count}}`])), money: "{{price, currency(EUR)}} {{user.name}} $t(json.friend)", friend: "friend", friend_f: "girlfriend" },
    }),
    [`${folder}/${tag}/LC_MESSAGES/django.po`]: `msgid ""\nmsgstr "Plural-Forms: ${RULES[tag] ?? "nplurals=2; plural=n>1;"}\\n"
msgid "po.n"\nmsgid_plural "po.ns"\n${CATEGORIES.slice(0, { ru: 3, ar: 6 }[tag] ?? 2).map((_, index) => `msgstr[${index}] "form ${index}: %(count)d"`).join("\n")}
msgid "po.printf"\nmsgstr "%.1f %03d %-3s| 100%% %(name)s"\nmsgctxt "f"\nmsgid "po.printf"\nmsgstr "in context"\n`,
  };
}

const VALUES = { name: "<Sam> & 'co'", price: -1234567.125, day: "2024-07-04T23:05:09-04:00", user: { name: "U" }, args: [12345.675, 26, "2024-01-31T08:00:00Z"] };
const COUNTS = [0, 1, 2, 3, 5, 11, 21, 22, 100, 101, 103, 111, 1000, 1.5, "3"];
const CALLS = [
  ...["toml.n", "fluent.n", "fluent.place", "json.n", "po.n", "xliff.icu", "xliff.bars", "edited_html"].flatMap((key) => COUNTS.map((count) => [key, { count, name: "Sam" }])),
  ...["toml.n", "toml.odd", "toml.raw", "toml.rich_html", "fluent.n", "fluent.rich-html", "fluent.formats", "resx.numbers", "resx.dates", "json.money", "po.printf", "xliff.bars", "gone"].flatMap((key) => [[key, {}], [key, VALUES]]),
  ...["po.printf", "json.friend"].map((key) => [key, { context: "f" }]),
  ["po.printf", { set: "app" }],
];
const LOCALES = ["en", "ru", "ar", "ar-EG", "de-CH", "fr", "hi", "ja", "en-XA", "ar-XB"];

test("the bundle's t() gives the server's text for each format and locale", async (t) => {
  // Spaces, since Tera would take `}}` for the end of the tag.
  const literal = (value) => JSON.stringify(value).replaceAll("}", " } ");
  const calls = CALLS.map(([key, args]) => `t(key="${key}"${Object.entries(args).map(([name, value]) => `, ${name}=${literal(value)}`).join("")})`);
  const { browser, url, run } = await start(t, {
    files: {
      ...Object.assign({}, ...["en", "ru", "ar", "de", "fr", "hi", "ja"].map(stringFiles)),
      "sites/acme/site.toml": `locales = ${JSON.stringify(LOCALES)}\ntimezone = "Asia/Kolkata"\nbrowser_strings = ["toml.*", "fluent.*", "resx.*", "xliff.*", "json.*", "po.*", "edited_html"]\nlocale.fr.patterns = { group = "_", currency = "¤#", date_long = "y/MM" }`,
      "sites/acme/templates/page.html": `<script type="application/json" id="server" data-bundle="{{ strings_url() }}">[${calls.map((call) => `{{ ${call} | json }}`)}]</script>`,
    },
  });
  run("strings", "set", "acme", "en", "edited_html", "<b onclick='x()'>{name}</b><script>x()</script>");
  const page = await browser.newPage();
  while (!(await (await page.goto(url("acme", "/_/strings/en.json"))).text()).includes("edited_html")) t.signal.throwIfAborted();

  for (const [index, tag] of LOCALES.entries()) {
    await page.goto(url("acme", index ? `/${tag.toLowerCase()}` : "/"));
    const { server, texts, locale, hidden } = await page.evaluate(async (calls) => {
      const element = document.getElementById("server");
      const { t, locale } = await import(element.dataset.bundle);
      return { server: JSON.parse(element.textContent), texts: calls.map(([key, args]) => t(key, args)), locale, hidden: [t("private"), t("__proto__")] };
    }, CALLS);
    assert.deepEqual([locale, hidden], [tag, ["private", "__proto__"]]);
    CALLS.forEach((call, at) => assert.equal(texts[at], server[at], `${tag} ${JSON.stringify(call)}`));

    const shown = (key, count) => texts[CALLS.findIndex((call) => call[0] === key && call[1].count === count)];
    if (tag === "en") assert.deepEqual([shown("toml.odd"), shown("edited_html", 1)], [ODD, "<b>Sam</b>"]);
    if (tag === "ru") assert.deepEqual([shown("toml.n", 22), shown("po.n", 111), shown("xliff.bars", 5)], ["few 22 Sam", "form 2: 111", "third"]);
    if (tag === "ar") assert.deepEqual([shown("json.n", 2), shown("po.n", 103), shown("fluent.n", 11)], ["two 2", "form 3: 103", "many 11"]);
  }
});

test("the declarations let TypeScript catch a wrong key or a missing argument", async (t) => {
  const { root, run, write } = await start(t, { files: { "sites/acme/site.toml": 'browser_strings = ["list.*"]' } });
  run("strings", "types", "acme", "--out", join(root, "strings.d.ts"));
  write("use.ts", `import { t } from "./strings";
    t("list.next"); t("list.total", { count: 2 }); t("list.position", { number: 1, last: "9" });
    // @ts-expect-error
    t("list.nxet");
    // @ts-expect-error
    t("list.total");`);
  assert.equal(execFileSync("npx", ["tsc", "--noEmit", "--strict", join(root, "use.ts")], { encoding: "utf8" }), "");
});

test("the switcher works without JavaScript and the choice is remembered", async (t) => {
  const { browser, url } = await start(t, { files: { "sites/acme/site.toml": 'locales = ["de", "es"]\ndetect_locale = true' } });
  const page = await browser.newPage({ locale: "es-MX", javaScriptEnabled: false });
  await page.goto(url("acme"));
  assert.equal(page.url(), url("acme", "/es"));
  await page.goto(url("acme", "/es/about"));
  await page.getByRole("link", { name: "Deutsch" }).click();
  assert.equal(new URL(page.url()).pathname, "/about");
  await page.goto(url("acme"));
  assert.deepEqual([page.url(), await page.locator("html").getAttribute("lang")], [url("acme"), "de"]);
});

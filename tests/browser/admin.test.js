import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import axe from "axe-core";
import { PASSWORD, start } from "./support.js";

test("the first user is set up from the printed link, and invites an editor", async (t) => {
  const { browser, printed, url } = await start(t);
  const page = await browser.newPage();
  await page.goto(await printed(/http\S+setup\S+/));
  await page.getByLabel("Email address").fill("agency@example.test");
  await page.getByLabel("Password").fill(PASSWORD);
  await page.keyboard.press("Enter");
  await page.getByRole("link", { name: "bistro" }).waitFor();

  await page.goto(url("admin", "/users/edit"));
  await page.getByLabel("Email address").fill("margot@example.test");
  await page.getByRole("textbox", { name: "Sites" }).fill("bistro");
  await page.getByRole("button", { name: "Invite" }).click();
  const client = await browser.newPage({ locale: "de" });
  await client.goto(await page.getByLabel("It works once").inputValue());
  await client.getByLabel("Passwort").fill(PASSWORD);
  await client.getByRole("button", { name: "Speichern und anmelden" }).click();
  await client.getByRole("heading", { name: "bistro" }).waitFor();
});

test("a string is edited in context, outlives the session, and is seen on the public site", async (t) => {
  const spy = '<script>document.title = "ran"; parent.document.title = "ran"</script>';
  const { browser, signIn, url } = await start(t, { files: { "sites/acme/content/index.md": `Welcome.\n\n${spy}` } });
  const page = await signIn("editor", "--site", "acme");
  await page.getByRole("link", { name: "Edit on the page" }).first().click();
  const frame = page.frameLocator("#preview");
  await frame.getByText("All rights reserved").click();
  assert.deepEqual(await page.frames()[1].evaluate(() => [origin, document.title === "ran"]), ["null", false]);

  const panel = page.getByRole("dialog");
  await panel.getByLabel("Text").fill("© {brand}. Made in London.");
  await page.context().clearCookies();
  await page.keyboard.press("Control+Enter");
  await panel.getByLabel("Email address").fill("editor@example.test");
  await panel.getByLabel("Password").fill(PASSWORD);
  await page.keyboard.press("Enter");
  await frame.getByText("Made in London.").waitFor();

  const visitor = await browser.newPage();
  await visitor.goto(url("acme"));
  assert.match(await visitor.locator("footer").innerText(), /© Acme Tools\. Made in London\./);
  assert.doesNotMatch(await visitor.content(), /[\u2061-\u2064]|overstory-/);
});

test("an editor adds a language, and translates a text and a page with the keyboard", async (t) => {
  const { signIn, url } = await start(t);
  const page = await signIn("editor", "--site", "acme");
  await page.getByLabel("New language").selectOption("it");
  await page.getByRole("button", { name: "Add the language" }).click();
  await page.getByRole("row", { name: "Italiano" }).getByRole("link").first().click();
  await page.getByRole("row", { name: /^contact.title/ }).getByRole("link", { name: "Write a text" }).press("Enter");
  await page.getByRole("dialog").getByLabel("Text").waitFor();
  await page.keyboard.type("Contatti");
  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  await page.getByRole("row", { name: /^contact.title/ }).waitFor({ state: "detached" });

  await page.goto(url("admin", "/sites/acme/pages"));
  await page.getByRole("row", { name: "/about" }).getByRole("link", { name: "Italiano" }).click();
  await page.getByLabel("Title").fill("Chi siamo");
  await page.frameLocator("iframe").getByRole("heading", { name: "Chi siamo" }).waitFor();
  await page.getByRole("button", { name: "Save" }).click();
  await page.getByText("The change is live").waitFor();
  await page.goto(url("acme", "/it/about"));
  assert.equal(await page.locator("h1").innerText(), "Chi siamo");
  assert.match(await page.locator("footer").innerText(), /Contatti/i);
});

test("a record is added with a picture and a translation", async (t) => {
  const { signIn, url } = await start(t, {
    files: {
      "sites/bistro/collections/team.toml": 'route = "/team/{slug}"\ntemplate = "person.html"\n[fields]\nname = { localized = true, required = true }\nphoto = { type = "image" }',
      "sites/bistro/templates/person.html": '<img alt="{{ record.name }}" src="{{ image(path=record.photo, width=200) }}">',
    },
  });
  const page = await signIn("editor", "--site", "bistro");
  await page.getByRole("link", { name: "Team" }).click();
  await page.getByRole("link", { name: "New record" }).click();
  await page.locator("[name='field.name.fr']").fill("La cheffe");
  await page.getByRole("tab", { name: "Deutsch" }).click();
  await page.locator("[name='field.name.de']").fill("Die Chefin");
  await page.getByLabel("Photo").setInputFiles(join("docs", "demo-sites.png"));
  await page.getByRole("button", { name: "Save" }).click();
  await page.getByRole("link", { name: "demo-sites.png" }).waitFor();
  await page.goto(url("bistro", "/de/team/la-cheffe"));
  assert.equal(await page.getByAltText("Die Chefin").evaluate((image) => image.naturalWidth), 200);
});

test("a translator is refused another locale, even in a form that was tampered with", async (t) => {
  const { signIn, url } = await start(t);
  const page = await signIn("translator", "--site", "bistro", "--locale", "de");
  await page.goto(url("admin", "/sites/bistro/strings?q=nav.skip"));
  const links = page.getByRole("row", { name: "nav.skip" }).getByRole("link");
  assert.deepEqual(await links.evaluateAll((all) => all.map((link) => link.lang)), ["de"]);
  await links.click();
  await page.getByRole("dialog").getByLabel("Text").fill("Tampered");
  await page.locator("#panel-content form").evaluate((form) => (form.action = form.action.replace("=de", "=fr")));
  await page.getByRole("button", { name: "Save" }).click();
  await page.getByRole("heading", { name: "You may not do this" }).waitFor();
  await page.goto(url("bistro"));
  assert.doesNotMatch(await page.content(), /Tampered/);
});

const SITE_PAGES = [
  "", "/drift", "/preview", "/pages", "/pages/edit?locale=de&name=about", "/strings", "/strings/edit?locale=de&key=nav.skip",
  "/strings/exchange", "/records?collection=dishes", "/records/edit?collection=dishes&slug=quenelle", "/submissions",
  "/members", "/history", "/explain",
];
const PAGES = ["/", "/users", "/users/edit", "/audit", "/account", "/all/strings", "/missing", ...SITE_PAGES.map((path) => `/sites/bistro${path}`)];

test("every page of the admin is accessible and fits a phone, in both languages", async (t) => {
  const { run, signIn, url } = await start(t, { additions: { "base/static/css/site.css": "/* Changed. */\n" } });
  run("strings", "set", "bistro", "de", "nav.skip", "Zum Text");
  const page = await signIn("admin");
  await page.goto(url("bistro", "/en/contact"));
  for (const [form, fields] of [["contact", { message: "A table for two?" }], ["register", { password: PASSWORD, phone: "+33 1 99 00 00 00" }]]) {
    const body = { name: "Ann", email: "ann@example.test", ...fields };
    await page.evaluate(([form, body]) => fetch(`/_/forms/${form}`, { method: "POST", body: new URLSearchParams(body) }), [form, body]);
  }
  const inspect = async (name, width) => {
    await page.evaluate(axe.source);
    // The frame holds a site's page, which has a test of its own.
    const faults = await page.evaluate(async () => (await window.axe.run({ iframes: false })).violations.map((fault) => `${fault.id}: ${fault.nodes[0].html}`));
    assert.deepEqual(faults, [], name);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width, name);
    assert.doesNotMatch(await page.locator("h1, h2, button, label, .badge, .side").allInnerTexts().then(String), /\b(menu|common|state|source|drift)\.[a-z]/, name);
    if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${width}${name.replace(/\W+/g, "-")}.png`) });
  };
  for (const [width, colorScheme, language] of [[1280, "light", "en"], [360, "dark", "de"]]) {
    await page.setViewportSize({ width, height: 800 });
    await page.emulateMedia({ colorScheme });
    await page.goto(url("admin", "/account"));
    await page.locator("select").selectOption(language);
    await page.locator("form:has(select) button").click();
    await page.locator(".notice").waitFor();
    for (const path of PAGES) {
      assert.equal((await page.goto(url("admin", path))).status(), path === "/missing" ? 404 : 200, path);
      await inspect(path, width);
    }
    await page.goto(url("admin", "/sites/bistro/preview?path=/de"));
    await page.frameLocator("#preview").getByText("Alle Rechte").click();
    await page.getByRole("dialog").waitFor();
    await inspect("/panel", width);
  }
  await page.context().clearCookies();
  await page.goto(url("admin"));
  await inspect("/sign-in", 360);
});

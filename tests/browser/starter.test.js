import assert from "node:assert/strict";
import { test } from "node:test";
import axe from "axe-core";
import { start } from "./support.js";

const PAGES = {
  acme: ["/", "/about", "/contact", "/news", "/news/new-website", "/missing", "/login", "/register", "/search?q=hours"],
  bistro: ["/", "/de/speisekarte", "/en/book", "/carte/quenelle", "/de/register"],
  noor: ["/", "/news", "/ja", "/ja/contact", "/contact"],
};

test("the demo sites are accessible, fit a phone and ask nothing of other hosts", async (t) => {
  const { browser, url } = await start(t);
  for (const width of [1280, 320]) {
    const page = await browser.newPage({ viewport: { width, height: 800 } });
    const hosts = new Set();
    page.on("request", (request) => hosts.add(new URL(request.url()).hostname));
    for (const [site, paths] of Object.entries(PAGES)) {
      for (const path of paths) {
        await page.goto(url(site, path));
        await page.evaluate(axe.source);
        const faults = await page.evaluate(async () => (await window.axe.run()).violations.map((fault) => `${fault.id}: ${fault.nodes[0].html}`));
        assert.deepEqual(faults, [], `${site}${path}`);
        assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width, `${site}${path}`);
      }
    }
    assert.deepEqual([...hosts], Object.keys(PAGES).map((site) => `${site}.localhost`));
  }
});

test("with --dev the browser follows an edit, a mistake and its mending", async (t) => {
  const { browser, url, write } = await start(t, { args: ["--dev"] });
  const page = await browser.newPage();
  await page.goto(url("acme"));
  write("sites/acme/content/index.md", "# Edited");
  await page.getByRole("heading", { name: "Edited" }).waitFor();
  write("sites/acme/templates/partials/footer.html", "{% oops %}");
  assert.match(await page.getByRole("alert").innerText(), /footer\.html:1: Unknown tag/);
  write("sites/acme/templates/partials/footer.html", "Mended");
  await page.getByText("Mended").waitFor();
  assert.equal(await page.getByRole("alert").count(), 0);
});

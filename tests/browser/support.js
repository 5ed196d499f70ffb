// The starter fleet in a temporary folder, the debug build serving it, and Chromium.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

export const PASSWORD = "correct horse battery";
export const built = (name) => resolve(process.env.CARGO_TARGET_DIR ?? "target", "debug", name);
const program = built("overstory");

export async function start(test, { files = {}, additions = {}, args = [] } = {}) {
  const root = mkdtempSync(join(tmpdir(), "overstory-"));
  const run = (...words) => execFileSync(program, ["--root", root, ...words], { encoding: "utf8" });
  const write = (path, text) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  };
  run("init");
  Object.entries(files).forEach(([path, text]) => write(path, text));
  Object.entries(additions).forEach(([path, text]) => appendFileSync(join(root, path), text));


  const server = spawn(program, ["--root", root, "serve", "--listen", "127.0.0.1:0", ...args], { stdio: ["ignore", "pipe", "ignore"] });
  test.after(async () => {
    server.kill("SIGKILL");
    await once(server, "exit");
    rmSync(root, { recursive: true });
  });
  const lines = createInterface(server.stdout)[Symbol.asyncIterator]();
  /** The next thing that the server prints which matches. */
  const printed = async (pattern) => (await lines.next()).value.match(pattern)?.[0] ?? printed(pattern);
  const port = await printed(/\d+$/);
  const url = (site, path = "/") => `http://${site}.localhost:${port}${path}`;
  const browser = await chromium.launch({
    executablePath: process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium")).find(existsSync),
    args: ["--disable-background-networking", "--disable-component-update", "--disable-sync"],
  });
  test.after(() => browser.close());
  /** A page in which a new user, named for their role, is signed in to the admin. */
  const signIn = async (role, ...flags) => {
    const email = `${role}@example.test`;
    execFileSync(program, ["--root", root, "user", "add", email, "--password-stdin", "--role", role, ...flags], { input: PASSWORD });
    const page = await browser.newPage();
    await page.goto(url("admin"));
    await page.getByLabel("Email address").fill(email);
    await page.getByLabel("Password").fill(PASSWORD);
    await page.keyboard.press("Enter");
    await page.getByRole("button", { name: "Sign out" }).waitFor();
    return page;
  };
  return { browser, printed, root, run, signIn, url, write };
}

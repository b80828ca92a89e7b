import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { onCleanUp, TOKEN } from "../../support/project.ts";

// prettier-ignore
export const VIEWS = ["overview", "agents", "agents/researcher", "findings", "logs", "chat", "chat/translator", "approvals", "spend", "grants", "receipts", "traces", "routing", "tasks", "journal", "peers"];

export async function launch() {
  const onPath = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find((path) => existsSync(path));
  if (!executablePath)
    throw new Error("Chromium is not on the PATH. Run .ci/setup-browser, or set CHROMIUM.");
  const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
  onCleanUp(() => browser.close());
  return browser;
}

export async function logIn(page, url: string, token = TOKEN) {
  await page.goto(url);
  await page.getByLabel("Token").fill(token);
  await page.getByRole("button", { name: "Log in" }).click();
}

/** Goes to a view, and waits for its data. */
export async function show(page, view: string) {
  await page.evaluate(async (hash) => {
    location.hash = hash;
    for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
  }, `#/${view}`);
  await page.locator("h1").waitFor();
  await page.locator(".loading").first().waitFor({ state: "detached" });
}

/** Every view, with one trace and one task. */
export async function allViews(node) {
  const [{ trace_id }] = (await node.api("traces?agent=researcher")).traces;
  const [{ id }] = await node.api("a2a/tasks");
  return [...VIEWS, `traces/${trace_id}`, `tasks/${id}`];
}

import axe from "axe-core";
import { beforeAll, expect, it } from "vitest";
import { busyNode } from "../../api/busy-node.ts";
import { Project, until } from "../../support/project.ts";
import { allViews, launch, logIn, show } from "./browser.ts";

const MARKUP = " <img id=injected src=x onerror=alert(1)>";

let browser, page, node, project, shop;
const faults = [];
beforeAll(async () => {
  [browser, { node, project, shop }] = await Promise.all([launch(), busyNode(MARKUP)]);
  page = await browser.newPage();
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (line) => /Content Security|Trusted/.test(line.text()) && faults.push(line.text()));
});

const see = (text) => page.getByText(text).first().waitFor();

it("logs in with the token, after refusing a wrong one", async () => {
  await logIn(page, node.url, "wrong");
  await see("not this node's token");
  await logIn(page, node.url);
  await see("2 requests waiting for approval");
  await until(async () => (await page.title()).startsWith("(2) "));
});

it("shows a finding as it is reported", async () => {
  await show(page, "findings");
  await node.api("findings", {
    agent: "<b id=injected>",
    severity: "critical",
    title: `Live${MARKUP}`,
    detail: MARKUP,
  });
  await see(`Live${MARKUP}`);
});

it(
  "shows agents' markup as text, fits a phone, and passes axe, in every view",
  { timeout: 300_000 },
  async () => {
    await page.evaluate(axe.source);
    const marked = [];
    for (const view of await allViews(node)) {
      await show(page, view);
      if ((await page.locator("main").textContent()).includes(MARKUP)) marked.push(view.split("/")[0]);
      expect(await page.locator("#injected").count()).toBe(0);
      for (const [colorScheme, width] of [
        ["dark", 390],
        ["light", 1280],
      ]) {
        await page.emulateMedia({ colorScheme });
        await page.setViewportSize({ width, height: 800 });
        const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ["violations"] }));
        const serious = violations.filter(({ impact }) => ["serious", "critical"].includes(impact));
        expect
          .soft(
            serious.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
            `${view}, ${colorScheme}`,
          )
          .toEqual([]);
        expect
          .soft(await page.evaluate(() => document.documentElement.scrollWidth), view)
          .toBeLessThanOrEqual(width);
      }
    }
    expect(marked).toEqual(
      expect.arrayContaining(["overview", "agents", "findings", "logs", "approvals", "tasks", "journal"]),
    );
    expect(faults).toEqual([]);
  },
);

it("approves one blocked agent by keyboard, and denies another by mouse", async () => {
  await show(page, "approvals");
  await see("delete the expired backups");
  await page.keyboard.press("d");
  expect(shop.requests).toEqual([]);
  await page.keyboard.press("j");
  await page.keyboard.press("a");
  await page.getByText("delete the expired backups").waitFor({ state: "detached" });
  await page.getByRole("button", { name: "Deny", exact: true }).click();
  await see("Nothing is waiting");
  await until(async () => (await node.said("janitor")).includes("ok"));
  expect(shop.requests.map(({ method }) => method)).toEqual(["DELETE"]);
});

it("stops an agent, revokes a grant, turns a kill switch, and keeps a search in the address", async () => {
  for (const [view, press, then] of [
    ["agents", "Stop: translator", "Start: translator"],
    ["grants", "Revoke storage for janitor", "Restore storage for janitor"],
    ["spend", "Turn on the spend kill switch", "Turn off the spend kill switch"],
  ]) {
    await show(page, view);
    await page.getByRole("button", { name: press }).click();
    await page.getByRole("button", { name: then }).waitFor();
  }
  expect(await node.api("kill-switches")).toEqual({ spend: true, mutation: false });

  await show(page, "findings");
  await page.getByLabel("Search findings").fill("coupon");
  await until(async () => (await page.locator("details").count()) === 1);
  expect(page.url()).toContain("#/findings?search=coupon");
  await show(page, "journal?mode=keyword&search=meter");
  await see("Wasmtime and V8");
});

it("opens a trace and replays it", async () => {
  await show(page, "traces?agent=researcher");
  await page.locator("td a.mono").first().click();
  await page.locator("summary", { hasText: "host.log" }).first().click();
  await see(`Reading the release notes${MARKUP}`);
  await page.getByRole("button", { name: "Replay" }).click();
  await see("Replayed identically");
});

it("verifies receipts itself, and notices a wrong signature", async () => {
  await show(page, "receipts");
  await see("Verified in this browser");
  await page.route("**/api/v1/receipts?*", async (route) => {
    const json = await node.api("receipts");
    json.receipts[1].signature = json.receipts[0].signature;
    await route.fulfill({ json });
  });
  await page.getByRole("button", { name: "Refresh" }).click();
  await see("Verification failed at receipt");
});

it("says when the connection is lost, and carries on after a restart", async () => {
  await show(page, "findings");
  await node.stop();
  await see("Connection lost");
  node = await project.start([], { env: { AKSHI_DASHBOARD_PORT: new URL(node.url).port } });
  await page.getByText("Connection lost").waitFor({ state: "detached" });
  await node.api("findings", { agent: "scanner", severity: "info", title: "After the restart" });
  await see("After the restart");
});

it("logs in from the printed link, loads under 150 KB, and never meets the default rate limit", async () => {
  const fresh = new Project({ "runtime.toml": "" });
  const env = { AKSHI_DASHBOARD_TOKEN: "", AKSHI_DASHBOARD_RATE_LIMIT: "" };
  const { link, output } = await fresh.start([], { env });
  const tab = await browser.newPage();
  const statuses = new Set();
  tab.on("response", (response) => statuses.add(response.status()));
  await tab.goto(link);
  await tab.getByText("This node has no agents").waitFor();
  expect(tab.url()).not.toContain("login");
  expect(output.stdout + output.stderr).not.toContain((await fresh.json(["token"], { env })).token);
  const bytes = await tab.evaluate(() =>
    performance.getEntries().reduce((sum, entry) => sum + (entry.transferSize ?? 0), 0),
  );
  expect(bytes).toBeGreaterThan(10_000);
  expect(bytes).toBeLessThan(150_000);
  for (let round = 0; round < 3; round++)
    for (const name of await tab.locator("aside nav a").allTextContents())
      await show(tab, name.toLowerCase());
  expect([...statuses]).toEqual([200]);
});

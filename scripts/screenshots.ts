/** `npx tsx scripts/screenshots.ts FOLDER [PATTERN]` pictures every view, or those that match: light, dark, and on a phone. */
import { busyNode } from "../test/api/busy-node.ts";
import { cleanUp, until } from "../test/support/project.ts";
import { allViews, launch, logIn, show } from "../test/toolchains/browser/browser.ts";

const LOOKS = [
  ["light", "light", 1280, 800],
  ["dark", "dark", 1280, 800],
  ["phone", "light", 390, 800],
] as const;

try {
  const [{ node }, browser] = await Promise.all([busyNode(), launch()]);
  for (let ticks = 1; ticks < 8; ticks++) {
    await node.api("agents/researcher/run", {});
    await until(async () => (await node.status("researcher")).ticks > ticks);
  }
  const page = await browser.newPage();
  await logIn(page, node.url);
  await page.getByText("Needs attention").waitFor();
  for (const [index, view] of (await allViews(node)).entries()) {
    if (!new RegExp(process.argv[3] ?? "").test(view)) continue;
    await show(page, view);
    if (view === "receipts") await page.getByText("Verified in this browser").waitFor();
    for (const [look, colorScheme, width, height] of LOOKS) {
      await page.emulateMedia({ colorScheme });
      await page.setViewportSize({ width, height });
      await page.screenshot({ path: `${process.argv[2]}/${look}-${index + 10}-${view.split("/")[0]}.png` });
    }
  }
} finally {
  await cleanUp();
}

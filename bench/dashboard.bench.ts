/** The dashboard with 1,000 agents and 100,000 findings, against the same views with almost none. It needs Chromium. */
import { scripted } from "../test/support/guests.ts";
import { cleanUp, Project } from "../test/support/project.ts";
import { launch, logIn, show } from "../test/toolchains/browser/browser.ts";
import { interleave, report, timeMs } from "./measure.ts";

const SEVERITIES = ["info", "warning", "error", "critical"];
const BATCH = 1000;

async function dashboardWith(browser, agents: number, findings: number) {
  const entry = await scripted("NAME", "", 'cron = "0 0 1 1 *"');
  const entries = Array.from({ length: agents }, (_, index) => entry.replace("NAME", `agent-${index}`));
  const node = await new Project({ "runtime.toml": entries.join("") }).start();
  for (let first = 0; first < findings; first += BATCH) {
    const batch = Array.from({ length: Math.min(BATCH, findings) }, (_, index) => ({
      agent: `agent-${index % agents}`,
      severity: SEVERITIES[(first / BATCH + index) % SEVERITIES.length],
      title: `Request ${first + index} timed out`,
    }));
    const { detail } = await node.api("findings", batch);
    if (detail) throw new Error(detail);
  }
  const page = await browser.newPage();
  await logIn(page, node.url);
  await page.getByText("Needs attention").waitFor();
  return page;
}

try {
  const browser = await launch();
  const [small, large] = [await dashboardWith(browser, 10, 100), await dashboardWith(browser, 1000, 100_000)];
  const bytes = await large.evaluate(() =>
    performance.getEntries().reduce((sum, entry) => sum + (entry.transferSize ?? 0), 0),
  );
  report("the first load, compressed", bytes / 1000, "KB", { atMost: 150 });
  for (const view of ["overview", "agents", "findings", "findings?search=99999"]) {
    const open = (page) => async () => {
      await show(page, "grants");
      return timeMs(() => show(page, view));
    };
    const times = await interleave(5, { small: open(small), large: open(large) });
    report(`opening ${view}`, times.large, "ms", { atMost: 1000 });
    report("  against a small node", times.large.median / times.small.median, "times");
  }
} finally {
  await cleanUp();
}

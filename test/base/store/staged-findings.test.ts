import { expect, it } from "vitest";
import { Events } from "../../../runtime/base/common/events.ts";
import { atOnce } from "../../../runtime/base/common/slices.ts";
import { Database } from "../../../runtime/base/store/database.ts";
import { Findings } from "../../../runtime/base/store/findings.ts";
import { StagedFindings } from "../../../runtime/base/store/staged-findings.ts";
import { scripted } from "../../support/guests.ts";
import { Project } from "../../support/project.ts";

const REPORT = Array.from({ length: 120 }, (_, index) => ({
  severity: "info",
  title: `${index}`,
  detail: "",
}));

it.each([0, 1, 2, 3, 4, 5, 6])("has all of a report once, or none, after a crash at pause %i", (pauses) => {
  const database = new Database(":memory:");
  const findings = new Findings(database, new Events(), Date.now);
  const staged = new StagedFindings(database, findings);
  let committed = false;
  const work = (function* () {
    yield* staged.stage("a", REPORT);
    staged.commit("a");
    committed = true;
    yield* staged.spread("a");
  })();
  for (let pause = 0; pause < pauses; pause++) work.next();
  atOnce(new StagedFindings(database, findings).spread());
  expect(committed).toBe(pauses > 2);
  expect(findings.read({ limit: 1000 }).map(({ count }) => count)).toEqual(
    committed ? REPORT.map(() => 1) : [],
  );
});

it("records, checks and replays calls that are handled in parts", async () => {
  const script = `ctx.report(Array.from({ length: 2000 }, (_, n) => ({ severity: "info", title: "t" + n })));
    ctx.fsWrite("out/big", "é🙂".repeat(200000)); say(ctx.fsRead("out/big").length);
    say(ctx.fsRead("out/secret").slice(131060, 131080)); attempt(() => ctx.fsWrite("out/leak", "x".repeat(655350) + "sk-0123" + "456789"));`;
  const grants = `capabilities = ["findings", "filesystem"]\nfuel_limit = 0\nfilesystem.writable_paths = ["out"]
    endpoints = [{ name = "api", url = "https://example.com", secret_env_var = "KEY" }]`;
  const project = new Project({
    "runtime.toml": await scripted("agent", script, grants),
    ".env": "KEY=sk-0123456789",
    "out/secret": `${"x".repeat(131065)}sk-0123456789${"x".repeat(600_000)}`,
  });
  const run = await project.once();
  expect(run.findings).toHaveLength(2000);
  expect(run.said("agent")).toEqual([
    "600000",
    "xxxxx[REDACTED]xxxxx",
    expect.stringMatching(/^policy_denied/),
  ]);
  const { identical, trace_id } = await project.json(["replay", "--agent", "agent"]);
  expect([identical, (await project.json(["audit", "verify-trace", trace_id])).valid]).toEqual([true, true]);
});

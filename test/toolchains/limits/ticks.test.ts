import { expect, it } from "vitest";
import { APPROVAL_LIMITS } from "../../../runtime/base/limits/broker.ts";
import { DOOR_LIMITS } from "../../../runtime/base/limits/doors.ts";
import { AGENT_LIMITS } from "../../../runtime/base/limits/node.ts";
import { SANDBOX_LIMITS } from "../../../runtime/base/limits/sandbox.ts";
import { TASK_LIMITS } from "../../../runtime/base/limits/tasks.ts";
import { capped, refusal, refused, startProbe, times, tryLimits } from "../../limits/trials.ts";
import { scripted } from "../../support/guests.ts";
import { until } from "../../support/project.ts";

/** What the probe itself spends in a tick, in calls. */
const OWN_CALLS = 20;
const MB = 2 ** 20;

const node = await startProbe(
  ["database"],
  await scripted(
    "relay",
    `for (const { input } of ctx.a2aReceive()) attempt(() => (input > 1 ? ctx.a2aSend("relay", input - 1) : "the end"))`,
    'capabilities = ["a2a"]\ntick_interval_secs = 3600',
  ),
);
const { inTick } = node;

tryLimits(
  {
    "log messages in a tick": refused(
      AGENT_LIMITS.maxLogLinesPerTick,
      inTick('times(n, () => host.log("trace", "")).length'),
      "Do less",
    ),
    "log text in a tick": refused(
      AGENT_LIMITS.maxLogCharsPerTick,
      inTick('times(8, () => host.log("trace", text(n / 8))); n'),
      "Do less",
    ),
    "a host call's arguments": [
      SANDBOX_LIMITS.maxMessageBytes - 1024,
      inTick('ctx.dbQuery("SELECT length(?) a", [text(n)])[0].a'),
      refusal(SANDBOX_LIMITS.maxMessageBytes, "Send less"),
    ],
    "host calls in a tick": [
      SANDBOX_LIMITS.maxCallsPerTick - OWN_CALLS,
      inTick("times(n, () => host.randomBytes(0)).length"),
      refusal(SANDBOX_LIMITS.maxCallsPerTick, "Do less"),
    ],
    "bytes of host calls in a tick": [
      SANDBOX_LIMITS.maxTraceBytesPerTick - MB,
      inTick(
        `times(n / ${MB}, () => ctx.dbQuery("SELECT length(?) a", [text(${MB})])[0].a).reduce((a, b) => a + b)`,
      ),
      refusal(SANDBOX_LIMITS.maxTraceBytesPerTick, "Do less"),
    ],
    "tasks in a row": refused(
      TASK_LIMITS.maxChainLength,
      async (n) => {
        const { seq } = await node.api("a2a/tasks", { to: "relay", input: n });
        const said = await until(
          async () => {
            const [last] = (await node.api("logs?agent=relay&latest=true&limit=1")).logs;
            const [task] = await node.api("a2a/tasks?agent=relay&limit=1");
            return (
              task.seq > seq && task.completed_at && /^(the end|limit)/.test(last.message) && last.message
            );
          },
          "the last task",
          600_000,
        );
        return said === "the end" ? n : said;
      },
      "Look for",
    ),
    "plans at once": refused(
      DOOR_LIMITS.maxRunningPlans,
      async (n) => {
        const plan = { steps: [{ id: "a", check: true, confirm: true }] };
        const sent = await Promise.all(
          times(n, () => node.ask("plans", { agent: "probe", plan }, (task) => task)),
        );
        const started = sent.filter(({ id }) => id);
        await until(async () => (await node.api("approvals")).length === started.length);
        await node.project.json(["approvals", "approve", "--all"]);
        const ended = await Promise.all(started.map(({ id }) => node.api(`a2a/tasks/${id}/wait`)));
        return sent.find(({ id }) => !id) ?? ended.filter(({ status }) => status === "completed").length;
      },
      "Wait for one",
      "rate_limited",
    ),
  },
  node,
);

it("lets SQL use the memory allowed beyond the agent's own, and ends a tick that takes far more", async () => {
  const sorter = (name: string, share: number) =>
    scripted(
      name,
      `say(ctx.dbQuery(\`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT ${(share * SANDBOX_LIMITS.residentAllowanceBytes) / MB})
        SELECT count(DISTINCT randomblob(${MB})) a FROM n\`)[0].a * ${MB})`,
      'capabilities = ["database"]',
    );
  const config = (await sorter("under", 0.75)) + (await sorter("over", 4));
  const { agents, said } = await capped({ "runtime.toml": config }).once();
  expect(said("under")).toEqual([String(0.75 * SANDBOX_LIMITS.residentAllowanceBytes)]);
  expect(agents[1].error).toMatchObject({
    code: "memory_exceeded",
    detail: expect.stringContaining("memory_limit_mb"),
  });
});

it("begins the longest sleep, and refuses a longer one", async () => {
  const { maxSleepMs } = AGENT_LIMITS;
  const sleeper = (name, ms) => scripted(name, `attempt(() => ctx.sleepMs(${ms}))`, "timeout_secs = 3");
  const config = (await sleeper("under", maxSleepMs)) + (await sleeper("over", 4 * maxSleepMs));
  const { agents, said } = await capped({ "runtime.toml": config }).once();
  expect(agents[0].error.code).toBe("deadline_exceeded");
  expect(said("over")).toEqual([expect.stringMatching(refusal(maxSleepMs, "Ask for less"))]);
});

it("lists as many decided requests as are kept, and no more", async () => {
  const { maxKept } = APPROVAL_LIMITS;
  const config = await scripted(
    "a",
    `for (let n = 0; n < ${1.2 * maxKept}; n++) try { ctx.configSet("k" + n, "") } catch {}`,
    'fuel_limit = 0\ntimeout_secs = 600\ncapabilities = ["config"]\n[agents.approval]\nconfig = true\ntimeout_secs = 0.001',
  );
  const asking = await capped({ "runtime.toml": config }).start();
  await until(async () => (await asking.status("a")).ticks > 0, "the tick", 600_000);
  const kept = await asking.api(`approvals?status=all&limit=${maxKept}`);
  expect(new Set(kept.map(({ target }) => target))).toEqual(
    new Set(times(maxKept, (at) => `k${0.2 * maxKept + at}`)),
  );
});

it("works through a backlog of as many ticks as `run --once` may make, and fails on a longer one", async () => {
  const { maxTicksOnce } = AGENT_LIMITS;
  const counter = (name: string, ticks: number) =>
    scripted(
      name,
      `const n = Number(ctx.configGet("n") ?? 0) + 1; ctx.configSet("n", String(n)); if (n < ${ticks}) ctx.again();`,
      'capabilities = ["config"]',
    );
  const config = (await counter("under", maxTicksOnce)) + (await counter("over", 4 * maxTicksOnce));
  expect((await capped({ "runtime.toml": config }).once()).agents).toMatchObject([
    { ticks: maxTicksOnce, error: null },
    { ticks: maxTicksOnce, error: { detail: expect.stringContaining("Run it again") } },
  ]);
});

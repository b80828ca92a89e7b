import { closeSync, mkdirSync, openSync } from "node:fs";
import { expect, it } from "vitest";
import { FILE_LIMITS } from "../../../runtime/base/limits/files.ts";
import { AGENT_LIMITS, CONTROL_LIMITS } from "../../../runtime/base/limits/node.ts";
import { SQL_LIMITS } from "../../../runtime/base/limits/sandbox.ts";
import { TASK_LIMITS } from "../../../runtime/base/limits/tasks.ts";
import { capped, probe, refusal, refused, startProbe, text, times, tryLimits } from "../../limits/trials.ts";
import { scripted } from "../../support/guests.ts";

const { maxStoredBytes, maxStoredKeys, maxValueChars, maxPerReport, maxDetailChars } = AGENT_LIMITS;
const { maxPageRows } = CONTROL_LIMITS;
const project = capped({ "files/a": "" });
const node = await startProbe(
  ["findings", "config", "database", "filesystem"],
  `filesystem.allowed_paths = ["files"]\n${await probe("other", ["findings"])}` +
    (await scripted("idle", "", 'capabilities = ["a2a"]\ntick_interval_secs = 3600')),
  project,
);
const { inTick } = node;

tryLimits(
  {
    "all config values": refused(
      maxStoredBytes,
      inTick(`const keys = times(n / ${maxValueChars}, (index) => String(100 + index));
        for (const key of keys) ctx.configSet(key, text(${maxValueChars} - 3));
        keys.reduce((sum, key) => sum + 3 + ctx.configGet(key).length, 0)`),
      "Delete some",
    ),
    "the number of checkpoints": refused(
      maxStoredKeys,
      inTick(
        `const batch = (page) => Object.fromEntries(times(${maxPerReport}, (index) => [page + "-" + index, ""]));
        times(n / ${maxPerReport}, (page) => ctx.report([], batch(page))); ctx.checkpoints().size`,
        "other",
      ),
      "Delete some",
    ),
    "a database": [
      SQL_LIMITS.maxDatabaseBytes - 2 ** 23,
      inTick(`ctx.dbExec("CREATE TABLE IF NOT EXISTS t (a)");
        times(n / 2 ** 23, () => ctx.dbExec("INSERT INTO t VALUES (zeroblob(1 << 23))"));
        ctx.dbQuery("SELECT sum(length(a)) a FROM t")[0].a`),
      refusal(SQL_LIMITS.maxDatabaseBytes, "Delete some"),
    ],
    "files in a listing": refused(
      FILE_LIMITS.maxListedFiles,
      (n) => {
        times(n, (index) => project.write(`files/listed/${index}`, ""));
        return inTick('ctx.fsList("files/listed").length')(n);
      },
      "narrow",
    ),
    "names that a listing examines": refused(
      FILE_LIMITS.maxScannedNames,
      (n) => {
        mkdirSync(project.path("files/many"), { recursive: true });
        times(n, (index) => closeSync(openSync(project.path(`files/many/${index}`), "w")));
        return inTick('ctx.fsList("files/many", "0").length * n')(n);
      },
      "narrow",
    ).concat(1.5 * FILE_LIMITS.maxScannedNames),
    "the inputs in a queue": refused(
      TASK_LIMITS.maxQueuedBytes,
      async (n) => {
        const input = text(TASK_LIMITS.maxPayloadBytes - 2);
        for (let sent = 0; sent < n; sent += TASK_LIMITS.maxPayloadBytes) {
          const error = await node.ask("a2a/tasks", { to: "idle", input }, () => undefined);
          if (error) return error;
        }
        return n;
      },
      "smaller inputs",
      "rate_limited",
    ),
  },
  node,
);

it("keeps what was stored before each refusal", async () => {
  expect(await node.run("ctx.checkpoints().size", "other")).toBe(maxStoredKeys);
  expect(await node.run('ctx.configGet("100").length')).toBe(maxValueChars - 3);
  expect(await node.run('ctx.dbExec("DELETE FROM t")')).toBe(SQL_LIMITS.maxDatabaseBytes / 2 ** 23 - 1);
});

it("gives a full page's worth of the largest findings in shorter pages, and refuses a longer page", async () => {
  // The node prints each finding, which is more than one string holds.
  node.child.stdout.removeAllListeners("data").resume();
  const perReport = 200;
  for (let from = 0; from < maxPageRows; from += perReport) {
    await node.run(`ctx.report(times(${perReport}, (index) => ({ severity: "info", title: "t" + (${from} + index),
      detail: text(${maxDetailChars}), attributes: { a: text(${maxDetailChars} - 8) } })))`);
  }
  let [since, count] = [0, 0];
  for (let page; (page = await node.api(`findings?limit=${maxPageRows}&since=${since}`)).findings.length > 0;)
    [since, count] = [page.next_seq, count + page.findings.length];
  expect(count).toBe(maxPageRows);
  // The SDKs ask for a thousand, and take a shorter page for the last.
  expect((await node.api("findings?limit=1000")).findings).toHaveLength(1000);
  expect((await project.akshi(["findings"])).stdout.match(/^info /gm)).toHaveLength(maxPageRows);
  expect(await node.ask(`findings?limit=${4 * maxPageRows}`, undefined, String)).toMatch(
    refusal(maxPageRows, "Lower", "invalid_argument"),
  );
});

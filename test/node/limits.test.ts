/** The limits that an agent can reach, each tried just under and far over. The sandbox caps memory and time. */
import { beforeAll, expect, it } from "vitest";
import { BROKER_LIMITS } from "../../runtime/limits/broker.ts";
import { COMMON_LIMITS } from "../../runtime/limits/common.ts";
import { FILE_LIMITS } from "../../runtime/limits/files.ts";
import { JOURNAL_LIMITS } from "../../runtime/limits/journal.ts";
import { AGENT_LIMITS, CONFIG_LIMITS } from "../../runtime/limits/node.ts";
import { SQL_LIMITS } from "../../runtime/limits/sandbox.ts";
import { TASK_LIMITS } from "../../runtime/limits/tasks.ts";
import { scripted } from "../support/guests.ts";
import { Project } from "../support/project.ts";
import { endpoint, httpServer } from "../support/server.ts";

/** Each call has the size `n`; `text` is that many characters. */
const CALLS = {
  "random bytes": [AGENT_LIMITS.maxRandomBytes, "ctx.randomBytes(n)"],
  "a finding's key": [AGENT_LIMITS.maxKeyChars, 'ctx.report({ severity: "info", title: "t", key: text })'],
  "a finding's attributes": [
    AGENT_LIMITS.maxDetailChars - 8,
    'ctx.report({ severity: "info", title: "t", attributes: { a: text } })',
  ],
  "findings in a report": [
    AGENT_LIMITS.maxPerReport,
    'ctx.report(Array(n).fill({ severity: "info", title: "t" }))',
  ],
  "a checkpoint": [AGENT_LIMITS.maxValueChars, "ctx.report([], { a: text })"],
  "a config value": [AGENT_LIMITS.maxValueChars, 'ctx.configSet("a", text)'],
  "a statement": [SQL_LIMITS.maxStatementChars - 12, 'ctx.dbQuery("SELECT 1 -- " + text)'],
  "a result": [SQL_LIMITS.maxResultChars - 100, "host.dbQuery(`SELECT printf('%.*c', ${n}, 'x') AS a`)"],
  "nested JSON": [COMMON_LIMITS.maxJsonDepth - 1, 'host.a2aSend("sink", "[".repeat(n) + "]".repeat(n))'],
  "a journal entry": [JOURNAL_LIMITS.maxEntryChars, "ctx.journalAppend(text)"],
  "a journal key": [JOURNAL_LIMITS.maxKeyChars, 'ctx.journalInsert(text, "t")'],
  "a task": [TASK_LIMITS.maxPayloadBytes - 2, 'ctx.a2aSend("sink", text)'],
  "a path": [FILE_LIMITS.maxPathChars - 5, 'ctx.fsList("files" + "/".repeat(n), "*")'],
  "a write": [FILE_LIMITS.maxWriteBytes, 'ctx.fsWrite("files/a", new Uint8Array(n))'],
  "a request's body": [BROKER_LIMITS.maxRequestChars, 'ctx.httpRequest("POST", url, {}, text)'],
  "a URL": [BROKER_LIMITS.maxUrlChars - 30, 'ctx.httpFetch(url + "/#" + text)'],
  "a request's headers": [
    BROKER_LIMITS.maxHeaderChars - 2,
    'host.httpRequest("GET", url, "{}" + " ".repeat(n), "")',
  ],
};

let said;

beforeAll(async () => {
  const { url } = await httpServer();
  const cases = Object.values(CALLS).map(([limit, call]) => `[${limit}, (n, text) => ${call}]`);
  const script = `const url = "${url}";
    for (const [limit, call] of [${cases}]) for (const n of [limit, limit * 4]) attempt(() => (call(n, "x".repeat(n)), "accepted"));`;
  const grants = `fuel_limit = 0\nmemory_limit_mb = 1024\ncapabilities = ["findings", "config", "database", "journal", "a2a", "filesystem", "http"]\nfilesystem.writable_paths = ["files"]\n${endpoint("api", url)}`;
  const project = new Project({
    "files/a": "",
    "runtime.toml":
      (await scripted("prober", script, grants)) + (await scripted("sink", "", 'capabilities = ["a2a"]')),
  });
  said = (await project.once()).said("prober");
});

it.each(Object.keys(CALLS).map((name, index) => [name, index]))(
  "takes %s up to its limit, and refuses four times that",
  (_name, index) => {
    expect(said.slice(2 * index, 2 * index + 2)).toEqual([
      "accepted",
      expect.stringMatching(/^limit_exceeded: .{10,1000}$/),
    ]);
  },
);

it("takes a config up to its limit, and refuses a larger one", async () => {
  const check = (bytes) => new Project({ "runtime.toml": "#".repeat(bytes) }).akshi(["config-check"]);
  expect([
    await check(CONFIG_LIMITS.maxFileBytes),
    await check(4 * CONFIG_LIMITS.maxFileBytes),
  ]).toMatchObject([{ code: 0 }, { code: 2, stderr: expect.stringContaining("the limit is") }]);
});

import { beforeAll, expect, it } from "vitest";
import { guest, scripted } from "../../support/guests.ts";
import { Project, TOKEN, until } from "../../support/project.ts";
import { endpoint, httpServer } from "../../support/server.ts";
import { startOllama } from "../../support/vendors/ollama.ts";

const source = (report = "total", extra = "") => `
  let counter = 0;
  let total = 0;
  export default class {
    tick(ctx) {
      ${extra}
      total += Math.random();
      counter++;
      ctx.dbExec("CREATE TABLE IF NOT EXISTS seen (at, n)");
      ctx.dbExec("INSERT INTO seen VALUES (?, ?)", [Date.now(), counter]);
      const [{ rows }] = ctx.dbQuery("SELECT count(*) AS rows, random() FROM seen");
      const page = ctx.httpFetch(ctx.configGet("url") + "/" + counter).body;
      const answer = ctx.infer("say " + page);
      ctx.logInfo([counter, ${report}, rows, answer, ctx.randomBytes(4).join()].join(" "));
    }
  }`;

const project = new Project();
let last;

beforeAll(async () => {
  const [server, model] = [
    await httpServer((_request, response) => response.end(String(Math.random()))),
    await startOllama(({ prompt }) => prompt),
  ];
  project.write(
    "runtime.toml",
    `[[router.routes]]\nname = "local"\nprovider = "ollama"\nmodel = "llama3.2"\nbase_url = "${model.url}"
    [[agents]]\nname = "busy"\nwasm = "${await guest(source())}"\ntick_interval_ms = 1\nmax_iterations = 50
    capabilities = ["database", "http", "inference", "config.read"]\nenv = { url = "${server.url}" }\n${endpoint("api", server.url)}
    ${await scripted("spinner", 'say("before"); for (;;);', "fuel_limit = 0\ntimeout_secs = 2\nmax_restarts = 0")}
    ${await scripted("leaky", `say("${project.env.AKSHI_DASHBOARD_TOKEN}!"); for (;;);`.replace("token-", 'token" + "-'), "fuel_limit = 9000000\nmax_restarts = 0")}`,
  );
  const node = await project.start();
  await until(
    async () => (await node.status("busy")).status === "stopped" && (await node.status("spinner")).error,
  );
  last = (await node.api("traces?agent=busy&limit=1")).traces[0].trace_id;
  await Promise.all([server.close(), model.close()]);
  expect(await node.api(`traces/${last}/replay`, {})).toMatchObject({ identical: true });
  await node.stop();
});

it("shows each host call of a tick, with the clock and randomness", async () => {
  expect(await project.json(["logs", "--traces", "--agent", "busy", "--limit", "99"])).toHaveLength(50);
  const { calls } = await project.json(["logs", "--trace-id", last.slice(0, 10)]);
  expect(calls.map(({ name }) => name)).toEqual(
    expect.arrayContaining(["wasi.wall-clock", "host.random-bytes", "database.query", "host.http-request"]),
  );
  expect(calls.at(-1).args[1]).toMatch(/^50 /);
});

it("replays the 50th tick identically, with the servers gone and no effect", async () => {
  const receipts = async () => (await project.json(["audit", "export"])).receipts.length;
  const before = await receipts();
  const report = await project.json(["replay", last]);
  expect(report).toMatchObject({ identical: true, tick: 50, ticks: 50, trace_id: last });
  expect(report.fuel.replayed).toBe(report.fuel.recorded);
  expect(report.lines.at(-2).replayed.args[1]).toMatch(/^50 \d+\.\d+ 50 say 0\.\d+ /);
  expect(await receipts()).toBe(before);
});

it("replays a saved recording anywhere against a new build, and shows the first difference", async () => {
  const elsewhere = new Project();
  await project.json(["replay", "--trace-id", last, "--save", elsewhere.path("recording.json")]);
  const tidied = await guest(source("total", "Date.now(); Date.now();"));
  expect((await elsewhere.json(["replay", "recording.json", "--wasm", tidied])).identical).toBe(true);
  const { code, stdout } = await elsewhere.akshi([
    "replay",
    "recording.json",
    "--wasm",
    await guest(source('counter < 40 ? total : "wrong"')),
  ]);
  expect(code).toBe(1);
  expect(stdout).toMatch(
    /DIFFERENT at tick 40 of 50.*\n {2}recorded: host.log\("info","40 \d.*\n {2}replayed: host.log\("info","40 wrong/,
  );
});

it("replays a tick that was killed, and one that ran out of fuel after naming a secret", async () => {
  expect(await project.json(["replay", "--agent", "spinner"])).toMatchObject({
    identical: true,
    interrupted: true,
  });
  const { identical, lines } = await project.json(["replay", "--agent", "leaky"]);
  expect([identical, lines.at(-2).recorded.args[1], lines.at(-1).replayed.args[0]]).toEqual([
    true,
    "[REDACTED]!",
    "fuel_exhausted",
  ]);
});

it("keeps a secret that a tool returns or throws out of its answer, its trace and its replay", async () => {
  const secret = `"${TOKEN.slice(0, 5)}" + "${TOKEN.slice(5)}"`;
  const wasm = await guest(`export default class { tick() {} }
    const tool = (run) => ({ description: "", inputSchema: { type: "object" }, run });
    export const tools = { give: tool(() => ${secret}), drop: tool(() => { throw new Error(${secret}); }) };`);
  const teller = new Project({ "runtime.toml": `[[agents]]\nname = "teller"\nwasm = "${wasm}"` });
  const node = await teller.start();
  for (const tool of ["give", "drop"]) {
    const { stdout, stderr } = await teller.akshi(["exec", "teller", tool]);
    const report = await teller.json(["replay", "--agent", "teller"]);
    const trace = await node.api(`traces/${report.trace_id}`);
    expect(report.identical).toBe(true);
    for (const shown of [stdout + stderr, JSON.stringify(report), JSON.stringify(trace)])
      expect([shown.includes("[REDACTED]"), shown.includes(TOKEN)]).toEqual([true, false]);
  }
});

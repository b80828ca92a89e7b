import { readdirSync, readFileSync } from "node:fs";
import { beforeAll, expect, it } from "vitest";
import { component, scripted, wat } from "../../support/guests.ts";
import { Project, until } from "../../support/project.ts";

const ENDLESS_SQL = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n";
const grow = "(loop $again (br_if $again (i32.ne (memory.grow (i32.const 16)) (i32.const -1)))) unreachable";

const SCRIPTS = {
  "endless-loop": ["fuel_exhausted", "for (;;);", "fuel_limit = 50000000"],
  "catches-everything": ["fuel_exhausted", "for (;;) try { for (;;); } catch {}", "fuel_limit = 50000000"],
  "unmetered-loop": ["deadline_exceeded", "for (;;);", "fuel_limit = 0\ntimeout_secs = 3"],
  "long-sleep": ["deadline_exceeded", "ctx.sleepMs(3000000)", "timeout_secs = 3"],
  "script-recursion": ["limit_exceeded", "const down = (n) => down(n + 1) + 1; down(0)", ""],
  "script-memory-hog": [
    "memory_exceeded",
    "const all = []; for (;;) all.push(new Uint8Array(1e6))",
    "memory_limit_mb = 16",
  ],
  "log-flood": [
    "limit_exceeded",
    'const line = "x".repeat(16000); for (;;) host.log("trace", line)',
    "fuel_limit = 0",
  ],
  "runaway-sql": [
    "deadline_exceeded",
    `ctx.dbQuery("${ENDLESS_SQL}")`,
    'timeout_secs = 3\ncapabilities = ["database"]',
  ],
  "sql-memory-hog": [
    "memory_exceeded",
    `ctx.dbQuery("${ENDLESS_SQL.replace("count(*) FROM n", "randomblob(4000000) FROM n ORDER BY 1")}")`,
    'capabilities = ["database"]',
  ],
};

const COMPONENTS = {
  "start-loop": ["fuel_exhausted", component({ more: "(func $start (loop br 0)) (start $start)" })],
  recursion: ["limit_exceeded", component({ body: "call $run drop" })],
  "memory-hog": ["memory_exceeded", component({ body: grow })],
  "table-hog": [
    "memory_exceeded",
    component({
      more: "(table 1 funcref)",
      body: "(loop $again (br_if $again (i32.ne (table.grow (ref.null func) (i32.const 100000)) (i32.const -1)))) unreachable",
    }),
  ],
  "bulk-fill": [
    "fuel_exhausted",
    component({
      pages: 500,
      body: "(loop (memory.fill (i32.const 0) (i32.const 0) (i32.const 32000000)) br 0)",
    }),
  ],
  // Each fits in 64 MB, but not both.
  "two-memories": [
    "memory_exceeded",
    component({
      pages: 640,
      outer: '(core module $other (memory (export "m") 640)) (core instance (instantiate $other))',
    }),
  ],
  "unknown-function": [
    "invalid_module",
    component({
      outer: `(import "akshi:runtime/host@0.1.0" (instance $host (export "exec" (func))))
    (core func $exec (canon lower (func $host "exec"))) (core module $user (import "" "exec" (func)))
    (core instance (instantiate $user (with "" (instance (export "exec" (func $exec))))))`,
    }),
  ],
  "unknown-import": [
    "invalid_module",
    component({ outer: '(import "evil:shell/exec@1.0.0" (instance (export "run" (func))))' }),
  ],
};

const project = new Project({
  "text.wasm": "#!/bin/sh\n",
  "cut.wasm": Buffer.from("0061736d0d00010001ff", "hex"),
});
const EXPECTED = { ...SCRIPTS, ...COMPONENTS, text: ["invalid_module"], cut: ["invalid_module"] };
let node;

beforeAll(async () => {
  const escapes = [
    `ATTACH '${project.path("attached.db")}' AS other`,
    `VACUUM INTO '${project.path("copied.db")}'`,
    "/* */ aTTach ':memory:' AS m",
    "PRAGMA temp_store_directory = '.'",
    "SELECT * FROM 'pragma_database_list'",
    `SELECT 1; VACUUM INTO '${project.path("copied.db")}'`,
  ];
  const entries = [
    await scripted("neighbour", "", "tick_interval_ms = 100"),
    await scripted(
      "sql-escapes",
      `for (const sql of ${JSON.stringify(escapes)}) { attempt(() => ctx.dbExec(sql)); attempt(() => ctx.dbQuery(sql)); }`,
      'tick_interval_secs = 3600\ncapabilities = ["database"]',
    ),
    await scripted(
      "nosy",
      'for (const key of ["HOST_SECRET", "PATH", "OWN"]) attempt(() => ctx.configGet(key))',
      'tick_interval_secs = 3600\ncapabilities = ["config.read"]\nenv.OWN = "mine"',
    ),
    await scripted(
      "ungranted",
      'attempt(() => ctx.dbQuery("SELECT 1")); say("still here")',
      "tick_interval_secs = 3600",
    ),
  ];
  for (const [name, [, script, more]] of Object.entries(SCRIPTS))
    entries.push(await scripted(name, script, `max_restarts = 0\n${more}`));
  for (const [name, [, text]] of Object.entries(COMPONENTS))
    entries.push(`[[agents]]\nname = "${name}"\nwasm = "${await wat(text)}"\nmax_restarts = 0\n`);
  for (const name of ["text", "cut"]) entries.push(`[[agents]]\nname = "${name}"\nwasm = "${name}.wasm"\n`);
  project.write("runtime.toml", entries.join(""));
  node = await project.start([], { env: { HOST_SECRET: "of-the-host" } });
});

it.each(Object.entries(EXPECTED).map(([name, [code]]) => [name, code]))(
  "stops %s with %s, while a neighbour ticks and the API answers",
  async (name, code) => {
    const { ticks } = await node.status("neighbour");
    const error = await until(async () => (await node.status(name)).error);
    expect(error.code, error.detail).toBe(code);
    await until(async () => (await node.status("neighbour")).ticks > ticks);
    expect((await node.status("neighbour")).restart_count).toBe(0);
  },
);

it("keeps SQL inside the agent's own database", async () => {
  await until(async () => (await node.status("sql-escapes")).ticks > 0);
  expect((await node.said("sql-escapes")).map((line) => line.split(":")[0])).toEqual(
    Array(12).fill("sql_denied"),
  );
  expect(readdirSync(project.dir).filter((name) => name.endsWith(".db"))).toEqual([]);
});

it("shows a guest none of the host's environment, and gives its process none", async () => {
  expect(await node.said("nosy")).toEqual(["null", "null", "mine"]);
  if (process.platform !== "linux") return;
  const sandboxes = readFileSync(`/proc/${node.pid}/task/${node.pid}/children`, "utf8").trim().split(" ");
  expect(new Set(sandboxes.map((pid) => readFileSync(`/proc/${pid}/environ`, "utf8")))).toEqual(
    new Set([""]),
  );
});

it("names the line that would allow a denied call, and the agent goes on", async () => {
  expect(await node.said("ungranted")).toEqual([
    expect.stringMatching(/^capability_denied: .*capabilities = \["database.read"\]/),
    "still here",
  ]);
});

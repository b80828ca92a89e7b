/** What the gate adds to a host call, beside the least that any signed and stored call must cost. */
import Sqlite from "better-sqlite3";
import { ControlClient } from "../runtime/base/control/client.ts";
import { Sandbox } from "../runtime/engine/sandbox/sandbox.ts";
import { type Reply, RUN } from "../runtime/engine/sandbox/wire.ts";
import { DataFolder } from "../runtime/base/store/layout.ts";
import { guest } from "../test/support/guests.ts";
import { cleanUp, Project } from "../test/support/project.ts";
import { nodeWith } from "./in-process.ts";
import { interleave, report, timeMs } from "./measure.ts";

const CALLS = 500;
const GUEST = `import { configGet } from "akshi:runtime/host@0.1.0";
  export function run() { for (let call = 0; call < ${CALLS}; call++) configGet("key"); }`;

const { node, project } = await nodeWith("");
const { directory } = await node.components.load(await guest(GUEST));
const built = new Project({
  "runtime.toml": `[[agents]]\nname = "caller"\nwasm = "${await guest(GUEST)}"\ncapabilities = ["config.read"]\nenv.key = "value"\ntick_interval_secs = 3600`,
});
await built.start();
const client = await ControlClient.connect(new DataFolder(built.path("akshi-data")));
if (!client) throw new Error("the node does not answer");
const sandbox = new Sandbox();
const sqlite = new Sqlite(project.path("floor.db"));
sqlite.exec(
  "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; CREATE TABLE receipts (body, signature)",
);
const insert = sqlite.prepare("INSERT INTO receipts VALUES (?, ?)");
const body = "x".repeat(400);
const reply = async (): Promise<Reply> => ({ value: "value" });
await sandbox.tick({ load: { directory, memoryLimitBytes: 2 ** 26 }, entry: RUN, fuel: 0 }, reply);

const microsEach = async (work: () => Promise<{ error?: unknown }>): Promise<number> =>
  (1000 / CALLS) *
  (await timeMs(async () => {
    const { error } = await work();
    if (error) throw new Error(JSON.stringify(error));
  }));
const ungated = (work: () => unknown) => () =>
  microsEach(() => sandbox.tick({ entry: RUN, fuel: 0 }, () => (work(), reply())));

const { pipe, signed, floor, gated } = await interleave(101, {
  pipe: ungated(() => undefined),
  signed: ungated(() => node.identity.node.sign(body)),
  floor: ungated(() => insert.run(body, node.identity.node.sign(body))),
  gated: () => microsEach(() => client.call("agents.try", { agent: "caller" })),
});
report("bindings and one pipe round trip", pipe, "µs");
report("and one signature", signed, "µs");
report("and one SQLite commit: the floor", floor, "µs");
report("a gated, traced call with its receipt", gated, "µs");
report("that call, in floors", gated.median / floor.median, "x", { atMost: 2 });

/** A plug-in that calls its host as often, with no gate, no record and no second process. */
const { default: createPlugin } = await import("@extism/extism");
const { parse } = await import("@bytecodealliance/jco-transpile/wasm-tools");
const module = await parse(`(module (import "extism:host/user" "get" (func $get (param i64) (result i64)))
  (func (export "run") (result i32) (local i32)
    (loop (drop (call $get (i64.const 0))) (br_if 0 (i32.lt_u (local.tee 0 (i32.add (local.get 0) (i32.const 1))) (i32.const ${CALLS}))))
    (i32.const 0)))`);
const plugin = await createPlugin(
  { wasm: [{ data: module }] },
  { functions: { "extism:host/user": { get: (context) => context.store("value") } } },
);
const { extism } = await interleave(15, {
  extism: () =>
    microsEach(() =>
      plugin
        .call("run")
        .then(() => plugin.reset())
        .then(() => ({})),
    ),
});
report("a host call in Extism", extism, "µs");
report("a gated call, in those", gated.median / extism.median, "x");
sandbox.retire();
await cleanUp();

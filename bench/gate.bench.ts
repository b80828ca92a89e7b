/** What the gate adds to a host call, beside the least that any signed and stored call must cost. */
import Sqlite from "better-sqlite3";
import { Sandbox } from "../runtime/sandbox/sandbox.ts";
import { type Reply, RUN } from "../runtime/sandbox/wire.ts";
import { guest } from "../test/support/guests.ts";
import { cleanUp } from "../test/support/project.ts";
import { nodeWith } from "./in-process.ts";
import { interleave, report, timeMs } from "./measure.ts";

const CALLS = 2000;
const GUEST = `import { configGet } from "akshi:runtime/host@0.1.0";
  export function run() { for (let call = 0; call < ${CALLS}; call++) configGet("key"); }`;

const { node, project } = await nodeWith(
  `[[agents]]\nname = "caller"\nwasm = "${await guest(GUEST)}"\ncapabilities = ["config.read"]\nenv.key = "value"`,
);
const { agent } = node.supervisor.member("caller");
const { directory } = await agent.component();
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

await agent.tick();
const { pipe, signed, floor, gated } = await interleave(15, {
  pipe: ungated(() => undefined),
  signed: ungated(() => node.identity.node.sign(body)),
  floor: ungated(() => insert.run(body, node.identity.node.sign(body))),
  gated: () => microsEach(() => agent.tick()),
});
report("bindings and one pipe round trip", pipe, "µs");
report("and one signature", signed, "µs");
report("and one SQLite commit: the floor", floor, "µs");
report("a gated, traced call with its receipt", gated, "µs");
report("that call, in floors", gated.median / floor.median, "x", { atMost: 2 });
sandbox.retire();
await cleanUp();

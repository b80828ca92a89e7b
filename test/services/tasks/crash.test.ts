import Sqlite from "better-sqlite3";
import fc from "fast-check";
import { expect, it } from "vitest";
import { DataFolder } from "../../../runtime/base/store/layout.ts";
import { scripted } from "../../support/guests.ts";
import { Project, until } from "../../support/project.ts";

const COUNT = 1000;
const KILLS = 8;
const SEED = Number(process.env.SEED ?? 7);

it(`ends each of 1,000 tasks through two agents once, with the node killed at random (seed ${SEED})`, async () => {
  const entry = 'capabilities = ["a2a"]\ntick_interval_secs = 3600';
  const project = new Project({
    "runtime.toml": [
      `[tasks]\nmax_deliveries = ${KILLS + 1}\n`,
      await scripted(
        "first",
        'for (const { id, input } of ctx.a2aReceive()) ctx.a2aComplete(id, ctx.a2aSend("second", input, { key: id }));',
        entry,
      ),
      await scripted(
        "second",
        "for (const { id, input } of ctx.a2aReceive()) ctx.a2aComplete(id, input * 2);",
        entry,
      ),
    ].join(""),
  });
  const tasks = Array.from({ length: COUNT }, (_, input) => ({ name: `t${input}`, agent: "first", input }));
  let node = await project.start();
  expect(await node.api("a2a/batches", { tasks })).toHaveLength(COUNT);

  const database = new Sqlite(new DataFolder(project.path("akshi-data")).database, { readonly: true });
  const endings = database.prepare("SELECT id, status, output, ended FROM tasks WHERE ended IS NOT NULL");
  const points = fc.sample(fc.noBias(fc.integer({ min: 1, max: 1.8 * COUNT })), {
    seed: SEED,
    numRuns: KILLS,
  });
  const seen = new Set<string>();
  const reach = async (count: number) => {
    await until(() => endings.all().length >= count, `${count} endings`);
    for (const row of endings.all()) seen.add(JSON.stringify(row));
  };
  for (const point of points.sort((a, b) => a - b)) {
    await reach(point);
    await node.kill();
    node = await project.start();
  }
  await reach(2 * COUNT);
  // An ending that was lost or replaced after a kill would have been seen in two forms.
  expect(seen.size).toBe(2 * COUNT);

  const [first, second] = await Promise.all(
    ["first", "second"].map((name) => node.api(`a2a/tasks?agent=${name}&limit=2000`)),
  );
  expect([first.length, second.length]).toEqual([COUNT, COUNT]);
  const outputs = new Map(second.map(({ id, output }) => [id, output]));
  expect(first.map(({ output }) => outputs.get(output))).toEqual(tasks.map(({ input }) => input * 2));
  expect([...first, ...second].filter(({ attempts }) => attempts > 1).length).toBeGreaterThan(0);
  database.close();
}, 240_000);

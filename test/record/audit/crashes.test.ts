import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import { expect, it } from "vitest";
import { scripted } from "../../support/guests.ts";
import { Project, until } from "../../support/project.ts";
import { randomInts } from "../../support/seed.ts";
import { endpoint, httpServer } from "../../support/server.ts";

/** `npm run test:crashes` makes it 100. */
const KILLS = Number(process.env.KILLS ?? 5);
const AGENTS = ["one", "two", "three"];

it(
  `loses nothing acknowledged in ${KILLS} kill -9s of a busy node`,
  { timeout: 60_000 + KILLS * 20_000 },
  async () => {
    const server = await httpServer();
    // The request is made only after the host has acknowledged the row and the finding.
    const script = `
    ctx.dbExec("CREATE TABLE IF NOT EXISTS done (id)");
    const id = ctx.randomBytes(8).join("-");
    ctx.dbExec("INSERT INTO done VALUES (?)", [id]);
    ctx.report({ severity: "info", title: id });
    ctx.httpRequest("POST", "${server.url}/" + id);`;
    const more = `tick_interval_ms = 1\ncapabilities = ["database", "findings", "http"]\n${endpoint("api", server.url)}`;
    const entries = await Promise.all(AGENTS.map((name) => scripted(name, script, more)));
    const project = new Project({ "runtime.toml": entries.join("") });

    for (const moment of randomInts(KILLS, 400)) {
      const before = server.requests.length;
      const run = project.spawn(["run"]);
      // One kill in five falls during the start.
      if (moment % 5 !== 0) await until(() => server.requests.length > before + 10);
      await sleep(moment);
      await run.kill();
    }

    await project.json(["audit", "export", "receipts.jsonl"]);
    const verdict = await project.json(["audit", "verify", "receipts.jsonl"]);
    const receipts = project
      .read("receipts.jsonl")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    const intended = new Set(
      receipts.filter(({ kind }) => kind === "intent").map(({ target }) => target.split("/").at(-1)),
    );
    const titles = new Set((await project.json(["findings"])).map(({ title }) => title));
    const rows = new Set(
      AGENTS.flatMap((name) =>
        new Sqlite(project.path(`akshi-data/agents/${name}/state.db`))
          .prepare("SELECT id FROM done")
          .pluck()
          .all(),
      ),
    );
    const received = server.requests.map(({ url }) => url.slice(1));
    console.log(
      `${received.length} requests, ${verdict.receipts} receipts, ${verdict.unknown_outcomes} of unknown outcome`,
    );
    expect(verdict.valid).toBe(true);
    expect(received.length).toBeGreaterThan(KILLS);
    expect(received.filter((id) => !intended.has(id) || !titles.has(id) || !rows.has(id))).toEqual([]);
  },
);

import { generateKeyPairSync, sign, verify } from "node:crypto";
import { readFileSync } from "node:fs";
import { Searcher } from "../runtime/services/journal/search/searcher.ts";
import { ask, authorOf, journalOn, meshOf, peer, scribe, site } from "../test/services/mesh/nodes.ts";
import { cleanUp, until } from "../test/support/project.ts";
import { interleave, report, summarise, timeMs } from "./measure.ts";

const ENTRIES = 100_000;
const textOf = (n: number): string =>
  `request ${n} to service${n % 97} failed with error code${n % 1009} after a retry`;
const author = authorOf("notes");

async function filled(name: string, count: number) {
  const project = await site(name);
  const journal = journalOn(project.path("akshi-data/node.db"), project.identity);
  journal.store.database.transaction(() => {
    for (let n = 0; n < count; n++) journal.append(author, textOf(n));
  });
  project.write("runtime.toml", "");
  return Object.assign(project, { journal });
}

function verificationsPerSecond(): number {
  const { privateKey, publicKey } = generateKeyPairSync("ed25519");
  const message = Buffer.alloc(300);
  const signature = sign(null, message, privateKey);
  const started = performance.now();
  for (let n = 0; n < 3000; n++) verify(null, message, publicKey, signature);
  return 3_000_000 / (performance.now() - started);
}

try {
  const [small, large] = [await filled("small", 1000), await filled("large", ENTRIES)];
  const append =
    ({ journal }: typeof small) =>
    () =>
      timeMs(() => journal.append(author, textOf(0)));
  const appends = await interleave(200, { small: append(small), large: append(large) });
  report("an append at 100,000 entries", appends.large, "ms");
  report("against one at 1,000", appends.large.median / appends.small.median, "times", { atMost: 1.5 });

  const memory: Record<string, number> = {};
  const start = (project: typeof small) => async () => {
    const started = performance.now();
    const node = await project.start();
    const ms = performance.now() - started;
    memory[project.name] = Number(
      /VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${node.pid}/status`, "utf8"))?.[1],
    );
    await node.stop();
    return ms;
  };
  const starts = await interleave(3, { small: start(small), large: start(large) });
  report("start-up, 100,000 against 1,000", starts.large.median / starts.small.median, "times", {
    atMost: 1.2,
  });
  report("memory, 100,000 against 1,000", memory.large / memory.small, "times", { atMost: 1.1 });

  const fresh = await site("fresh");
  large.write("runtime.toml", meshOf(large, "", 5) + peer(fresh) + (await scribe()));
  fresh.write("runtime.toml", meshOf(fresh, "", 5) + peer(large));
  const source = await large.start();
  const floorBefore = verificationsPerSecond();
  const copy = await fresh.start();
  const catchUpMs = await timeMs(() =>
    until(() => copy.output.stderr.includes("caught up"), "the catch-up", 600_000),
  );
  const rate = (1000 * large.journal.store.lastSeq("notes")) / catchUpMs;
  report("a new node catches up", rate, "entries/s");
  report("against verifying signatures", (2 * rate) / (floorBefore + verificationsPerSecond()), "times", {
    atLeast: 0.5,
  });
  report("lines of progress", copy.output.stderr.split("catching up").length - 1, "lines", { atLeast: 1 });

  const delays: number[] = [];
  for (let seq = 0; seq < 31; seq++) {
    const started = performance.now();
    await ask(source, "scribe", "now");
    while ((await copy.api(`journal?topic=scribe&since=${seq}`)).entries.length === 0);
    delays.push(performance.now() - started);
  }
  report("from asking for an entry to reading it on a peer", summarise(delays), "ms", { atMost: 100 });
  await Promise.all([source.stop(), copy.stop()]);

  // Random vectors of the installed model's size: this times the index, not a model.
  const vectorOf = () => Array.from({ length: 384 }, () => Math.random() - 0.5);
  const embedder = { model: "random", embed: async (texts: string[]) => texts.map(vectorOf) };
  const searcher = new Searcher(large.path("index.db"), large.journal.store, console.error);
  await searcher.indexWords();
  await searcher.embed("notes", embedder);
  for (const mode of ["keyword", "vector", "hybrid"] as const) {
    const query = { topic: "notes", query: "service7 failed", mode, limit: 10 };
    const { search } = await interleave(15, { search: () => timeMs(() => searcher.search(query, embedder)) });
    report(`${mode} search of 100,000 entries`, search, "ms", { atMost: 100 });
  }
} finally {
  await cleanUp();
}

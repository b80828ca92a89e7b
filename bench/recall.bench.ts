/** How many of the truly nearest entries a vector search finds, with the real embedding model. */
import { existsSync } from "node:fs";
import { readPrompts } from "../runtime/services/inference/scoring/rows.ts";
import { LOCAL_MODEL, LocalModel, modelFolder } from "../runtime/services/journal/search/local-model.ts";
import { Searcher } from "../runtime/services/journal/search/searcher.ts";
import { DataFolder } from "../runtime/base/store/layout.ts";
import { authorOf, journalOn, site } from "../test/services/mesh/nodes.ts";
import { cleanUp } from "../test/support/project.ts";
import { report, timeMs } from "./measure.ts";
import { sum } from "./processes.ts";

const DATA = "../shared/data/routing/train.jsonl";
const ENTRY_CHARS = 160;
const QUERY_EVERY = 50;
const LIMIT = 10;

const dot = (one: number[], other: number[]): number => sum(one.map((value, at) => value * (other[at] ?? 0)));

async function recall(texts: string[]): Promise<void> {
  const queries = texts.filter((_, at) => at % QUERY_EVERY === 0);
  const entries = texts.filter((_, at) => at % QUERY_EVERY !== 0);
  const project = await site("notes");
  project.write("runtime.toml", "");
  await project.json(["install-model", LOCAL_MODEL], { env: process.env });
  const journal = journalOn(project.path("akshi-data/node.db"), project.identity);
  const author = authorOf("notes");
  for (const text of entries) journal.append(author, text);

  const model = new LocalModel(modelFolder(new DataFolder(project.path("akshi-data"))));
  const vectors: number[][] = [];
  const searcher = new Searcher(project.path("index.db"), journal.store, console.error);
  const embed = async (batch: string[]): Promise<number[][]> => {
    const made = await model.embed(batch);
    vectors.push(...made);
    return made;
  };
  const ms = await timeMs(() => searcher.embed("notes", { model: LOCAL_MODEL, embed }));
  report(`embedding ${entries.length} entries`, (1000 * entries.length) / ms, "a second");

  const lengths = vectors.map((vector) => Math.hypot(...vector));
  let found = 0;
  for (const query of queries) {
    const [wanted = []] = await model.embed([query]);
    const nearest = vectors
      .map((vector, at) => ({ seq: at + 1, score: dot(vector, wanted) / (lengths[at] ?? 1) }))
      .sort((one, other) => other.score - one.score)
      .slice(0, LIMIT);
    const { results } = await searcher.search({ topic: "notes", query, mode: "vector", limit: LIMIT }, model);
    found += nearest.filter(({ seq }) => results.some((result) => result.seq === seq)).length;
  }
  report(`of the ${queries.length * LIMIT} nearest to ${queries.length} queries, found`, found, "");
  await model.close();
}

if (existsSync(DATA)) {
  const texts = readPrompts(DATA).map(({ prompt }) => prompt.slice(0, ENTRY_CHARS).trim());
  await recall([...new Set(texts)]).finally(cleanUp);
} else console.log(`  skipped, as ${DATA} is absent`);

import { expect, it } from "vitest";
import { authorOf, journalOn, site } from "../../services/mesh/nodes.ts";

it("installs all-MiniLM-L6-v2, and finds an entry that shares no word with the query", async () => {
  const project = await site("notes");
  const journal = journalOn(project.path("akshi-data/node.db"), project.identity);
  for (const text of [
    "The router keeps dropping packets",
    "Lunch was tomato soup",
    "Invoices are due on Friday",
  ])
    journal.append(authorOf("notes"), text);
  project.write("runtime.toml", "");
  // npm and the download need this machine's own settings.
  await project.json(["install-model", "all-MiniLM-L6-v2"], { env: process.env });
  const found = await project.json(["journal", "search", "network", "issues"]);
  expect(found).toMatchObject({ model: "all-MiniLM-L6-v2", notice: null, results: [{ seq: 1 }, {}, {}] });
  await project.json(["remove-model", "all-MiniLM-L6-v2"]);
  expect(await project.json(["journal", "search", "network"])).toMatchObject({
    mode: "keyword",
    results: [],
  });
});

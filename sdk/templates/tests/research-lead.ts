import { expect, test } from "vitest";
import { runAgent } from "../.akshi/sdk/typescript/testing/index.ts";

test("writes a dossier that names its source", async () => {
  const url = "https://en.wikipedia.org/wiki/Tide";
  const { error, files } = await runAgent({
    files: { "questions/tides.txt": "What causes tides?" },
    mcp: { "web/search": url },
    http: {
      [url]: {
        headers: { "content-type": "text/html" },
        body: `<p>${"The Moon's gravity causes tides. ".repeat(20)}</p>`,
      },
    },
    model: [{ summary: "The Moon does.", findings: [{ claim: "Its gravity pulls the sea.", sources: [1] }] }],
  });
  expect(error).toBeNull();
  expect(files["questions/tides.dossier.md"]).toContain(url);
});

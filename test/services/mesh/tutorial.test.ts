import { expect, it } from "vitest";
import { blocksIn } from "../protocols/pages.ts";
import { Project, until } from "../../support/project.ts";
import { freePort } from "./nodes.ts";

const PAGE = "tutorials/two-nodes.md";

it("runs the two-node tutorial", async () => {
  const projects = [new Project({ "writer.ts": blocksIn(PAGE, "ts")[0] }), new Project()];
  const values = { 4820: await freePort(), 4821: await freePort(), "= 15": "= 3600" };
  const keys = [];
  for (const project of projects) {
    await project.json(["init"]);
    keys.push((await project.akshi(["mesh", "keygen"])).stdout.trim());
  }
  await projects[0].json(["build", "writer.ts", "-o", "writer.wasm"]);
  for (const [at, config] of blocksIn(PAGE, "toml").entries())
    projects[at].write(
      "runtime.toml",
      config.replace(/\b482[01]\b|= 15/g, (word) => values[word]).replace(/[\w+/]{43}=/, keys[1 - at]),
    );
  const [alpha, beta] = await Promise.all(projects.map((project) => project.start()));
  const [read, converged] = blocksIn(PAGE, "console")[0].match(/\/api[^"]+/g);
  const { envelopes } = await until(
    async () => (await beta.api(read)).envelopes.length > 0 && beta.api(read),
  );
  expect(envelopes).toMatchObject([
    { seq: 1, agent: "writer", text: expect.stringContaining("alpha was here") },
  ]);
  await until(async () => (await alpha.api(converged)).converged);
  expect(await alpha.api(converged)).toEqual(JSON.parse(blocksIn(PAGE, "json")[0]));
});

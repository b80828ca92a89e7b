import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { until } from "../../support/project.ts";
import { meshOf, peer, site } from "./nodes.ts";

it("says that a peer is not running, and calls no unknown journal converged", async () => {
  const [alpha, beta] = [await site("alpha"), await site("beta")];
  alpha.write("runtime.toml", meshOf(alpha) + peer(beta));
  const node = await alpha.start();
  expect(await until(async () => (await node.api("mesh/status")).peers[0].error)).toContain(
    "nothing listens there",
  );
  expect(await node.api("sync/convergence?agent=misspelt")).toMatchObject({ error: "not_found" });
});

it("explains a slip in adding or removing a peer, and removes the whole entry", async () => {
  const [alpha, beta] = [await site("alpha"), await site("beta")];
  const after = "# The port\n[dashboard]\nport = 3211\n";
  alpha.write("runtime.toml", meshOf(alpha) + peer(beta, "introducer = true # from beta\n") + after);
  const said = async (...args: string[]) => (await alpha.akshi(["mesh", ...args])).stderr;
  expect(await said("add-peer", "beta", beta.did)).toContain("first run `akshi mesh remove-peer beta`");
  expect(await said("add-peer", "other", beta.did)).toContain('"beta" already has this key');
  expect(await said("add-peer", "other", beta.did, "--endpoint", "127.0.0.1")).toContain(
    "--endpoint must be",
  );
  expect(await said("remove-peer", "betta")).toContain('Did you mean "beta"?');
  await alpha.json(["mesh", "remove-peer", "beta"]);
  expect(readFileSync(alpha.path("runtime.toml"), "utf8")).toBe(meshOf(alpha) + after);
});

import { existsSync } from "node:fs";
import { expect, it } from "vitest";
import { scripted } from "../support/guests.ts";
import { Project, until } from "../support/project.ts";
import { endpoint, httpServer } from "../support/server.ts";

it("applies a withdrawn grant and a tightened policy to calls that wait, without waiting for them", async () => {
  const server = await httpServer();
  const ask = 'approval.capabilities = ["filesystem.write", "http"]\ntick_interval_secs = 3600';
  const writer = (name, folder) =>
    scripted(
      name,
      `attempt(() => ctx.fsWrite("out/${name}", "x"))`,
      `capabilities = ["filesystem"]\nfilesystem.writable_paths = ["${folder}"]\n${ask}`,
    );
  const caller = (name, url, more = "") =>
    scripted(
      name,
      `attempt(() => ctx.httpRequest("POST", "${server.url}/${name}").status)`,
      `capabilities = ["http"]\n${ask}\n${endpoint("api", url, more)}`,
    );
  const config = async (tight) =>
    [
      tight ? `[policy]\ndeny_endpoints = ["${server.url}/barred"]\n` : "",
      await writer("moved", tight ? "elsewhere" : "out"),
      tight ? "" : await writer("removed", "out"),
      await caller("barred", server.url),
      await caller("narrowed", server.url, tight ? 'methods = ["GET"]' : ""),
      await caller("lost", `${server.url}${tight ? "/other" : ""}`),
      await caller("kept", server.url, tight ? 'methods = ["POST"]' : ""),
    ].join("");
  const project = new Project({ "runtime.toml": await config(false) });
  const node = await project.start();
  await until(async () => (await node.api("approvals")).length === 6);

  project.write("runtime.toml", await config(true));
  const stale = await project.akshi(["policy", "effective", "barred"]);
  expect(stale.stderr).toContain("akshi reload");
  expect(stale.stdout).not.toContain("/barred");

  const { agents, needs_restart } = await project.json(["reload"]);
  expect(needs_restart).toEqual([]);
  expect(agents.find(({ name }) => name === "kept")).toMatchObject({ result: "reloaded", after_tick: true });
  expect(JSON.stringify(await project.json(["policy", "effective", "barred"]))).toMatch(
    /barred.*"needs_reload":false/,
  );
  const refusals = {
    moved: "path_denied",
    removed: "capability_denied",
    barred: "endpoint_denied",
    narrowed: "endpoint_denied",
    lost: "endpoint_denied",
  };
  for (const [agent, code] of Object.entries(refusals))
    await until(async () => (await node.said(agent)).some((line) => line.startsWith(code)), agent);

  expect((await node.api("approvals")).map(({ agent }) => agent)).toEqual(["kept"]);
  await project.json(["approvals", "approve", "--all"]);
  await until(async () => (await node.said("kept")).includes("200"));
  expect(server.requests.map(({ url }) => url)).toEqual(["/kept"]);
  expect(existsSync(project.path("out"))).toBe(false);
});

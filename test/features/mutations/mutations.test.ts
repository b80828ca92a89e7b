import { appendFileSync, readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { familyOf, PERMISSIONS } from "../../../runtime/base/config/permissions.ts";
import { scripted } from "../../support/guests.ts";
import { Project } from "../../support/project.ts";
import { endpoint, httpServer } from "../../support/server.ts";
import { startOllama } from "../../support/vendors/ollama.ts";

const propose = async (project, ...args) => {
  const proposal = await project.json(["mutation", "propose", ...args]);
  project.write("proposal.json", JSON.stringify(proposal));
  return proposal;
};

it("tightens an agent that was granted everything, which still runs, and rolls back byte for byte", async () => {
  const server = await httpServer();
  const script = `say([ctx.fsRead("in/a/one.txt"), ctx.fsWrite("out/x/1", "1"), ctx.fsWrite("out/x/2", "2"), ctx.dbQuery("SELECT 1 AS n"), ctx.httpFetch("${server.url}").body])`;
  const grants = `fuel_limit = 0 # for now\ncapabilities = ${JSON.stringify([...new Set(PERMISSIONS.map(familyOf))])}
[agents.filesystem]\n# everything\nallowed_paths = ["/"]\nwritable_paths = ["."]\n${endpoint("anywhere", "*")}${endpoint("api", server.url)}`;
  const original = Buffer.from(
    `\uFEFF# Café\n${await scripted("greedy", script, grants)}`.replaceAll("\n", "\r\n"),
    "utf16le",
  );
  const project = new Project({ "runtime.toml": original, "in/a/one.txt": "one" });
  expect(await project.akshi(["mutation", "propose", "--agent", "greedy"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("no recorded tick"),
  });
  const before = (await project.once()).said("greedy");

  const proposal = await propose(project, "--agent", "greedy", "--strategy", "tighten");
  expect(proposal.reasons.at(-1)).toContain("5 recorded calls and 1 tick would still be allowed");
  await project.json(["mutation", "apply", "proposal.json", "--dry_run"]);
  expect(readFileSync(project.path("runtime.toml"))).toEqual(original);
  await project.json(["mutation-apply", "proposal.json"]);
  expect((await project.once()).said("greedy")).toEqual(before);
  expect((await project.json(["identity", "--agent", "greedy"])).attestation.grants).toMatchObject({
    capabilities: ["database.read", "filesystem.read", "filesystem.write", "http.request"],
    allowed_paths: [project.path("in/a/one.txt")],
    writable_paths: [project.path("out/x")],
    endpoints: [server.url],
    fuel_limit: 50_000_000,
    memory_limit_mb: 16,
  });
  expect(readFileSync(project.path("runtime.toml"), "utf16le")).toMatch(
    /^\uFEFF# Café\r\n[^]*50_000_000 # for now\r\n[^]*# everything\r\n[^]*methods = \["GET"\]/,
  );
  expect(await project.akshi(["mutation", "apply", "proposal.json"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("stale"),
  });
  expect((await project.json(["mutation", "propose", "--agent", "greedy"])).diff).toBe("");

  await project.json(["mutation", "rollback", "--agent", "greedy"]);
  expect(readFileSync(project.path("runtime.toml"))).toEqual(original);
  project.write(
    "proposal.json",
    JSON.stringify({ ...proposal, diff: proposal.diff.replace("50_000_000", "60_000_000") }),
  );
  expect(await project.akshi(["mutation", "apply", "proposal.json"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("altered"),
  });
  const { receipts } = await project.json(["audit", "export"]);
  expect(
    receipts
      .filter(({ kind, target }) => kind === "operator" && target === proposal.id)
      .map(({ action }) => action),
  ).toEqual(["mutation.propose", "mutation.apply", "mutation.rollback"]);
});

it("tightens a built-in agent without breaking it", async () => {
  const project = new Project();
  await project.akshi(["quickstart", "--once"]);
  await propose(project, "--agent", "log-monitor");
  await project.json(["mutation", "apply", "proposal.json"]);
  appendFileSync(project.path("workspace/logs/app.log"), "2026-03-17 10:00:00 ERROR the kettle is empty\n");
  expect(await project.once()).toMatchObject({ code: 0, findings: [{ severity: "error" }] });
  expect(project.read("runtime.toml")).not.toContain("database");
});

it("has a model propose a better prompt, which stays text, and undoes it after another edit", async () => {
  const prompt = 'Be "exact".\n[[agents]]\n${HOME}';
  const model = await startOllama(
    "[INFO] vague",
    JSON.stringify({ prompt, reason: "The answers were vague." }),
  );
  const config = `[[agents]]\nname = "reader"\nworkspace_dir = "in"\nprompt = "Look." # why\n\n[[router.routes]]\nname = "local"\nprovider = "ollama"\nmodel = "llama3.2"\nbase_url = "${model.url}"\n`;
  const project = new Project({ "runtime.toml": config, "in/a.txt": "some text\n" });
  await project.once();
  await propose(project, "--agent", "reader", "--strategy", "optimize");
  expect(model.chats[1].prompt).toContain("vague");
  await project.json(["mutation", "apply", "proposal.json"]);
  project.write("in/b.txt", "more text\n");
  await project.once();
  expect(model.chats[2].body.messages[0].content).toContain(prompt);
  appendFileSync(project.path("runtime.toml"), "# later\n");
  await project.json(["mutation", "rollback", "--agent", "reader"]);
  expect(project.read("runtime.toml")).toBe(`${config}# later\n`);
  await model.close();
});

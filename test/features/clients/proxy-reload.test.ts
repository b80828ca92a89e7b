import { expect, it } from "vitest";
import { Project, until } from "../../support/project.ts";
import { PLAIN, rawClient } from "./raw-client.ts";

const config = (profile = "", entry = "") => `client.approval.tools = ["slow"]
[[mcp_servers]]\nname = "s"\nargv = ${JSON.stringify(PLAIN)}\n${entry}
[profiles.here]\nmatch_paths = ["."]\n${profile}`;

it("holds a running proxy and its waiting calls to each reload", async () => {
  const project = new Project({ "runtime.toml": config() });
  await project.json(["trust"]);
  await project.start();
  const client = await rawClient(project, ["proxy", "--server", "s"]);
  const pid = await client.said("pid");
  const reload = (text: string) => (project.write("runtime.toml", text), project.json(["reload"]));
  const tightenings = [
    config('policy.deny_tools = ["slow", "echo"]'),
    config('client.capabilities = ["shell"]'),
    config("", 'deny_tools = ["slow", "echo"]'),
    config('approval = { enabled = true, rules = [{ target = "s/*", decision = "deny" }] }'),
  ];
  for (const tightened of tightenings) {
    const waiting = client.said("slow");
    await until(async () => (await project.json(["approvals", "list"])).length > 0);
    expect((await reload(tightened)).needs_restart).toEqual([]);
    expect([await waiting, await client.said("echo")]).toEqual(
      Array(2).fill(expect.stringMatching(/^\w+_denied/)),
    );
    await reload(config());
  }
  expect(await client.said("pid")).toBe(pid);
  expect(client.lines.join()).toContain("list_changed");

  const rule = '{ target = "*/sampling/createMessage", decision = "deny" }';
  await reload(config(`approval = { enabled = true, default_policy = "allow", rules = [${rule}] }`));
  expect(await client.said("sample")).toContain('"message":"policy_denied');
  expect(client.lines.join()).not.toContain("maxTokens");

  await reload(config("", 'env.CHANGED = "yes"'));
  expect(await client.said("echo")).toContain("akshi trust");
  await project.json(["trust"]);
  expect(await client.said("environment")).toContain("CHANGED");
  await reload(config("use_mcp_servers = []"));
  expect(await client.said("echo")).toMatch(/^not_found/);
  expect(project.read("seen.jsonl")).not.toMatch(/"slow"|"echo"/);
});

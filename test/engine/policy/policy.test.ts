import { expect, it } from "vitest";
import { scripted } from "../../support/guests.ts";
import { Project } from "../../support/project.ts";
import { endpoint, httpServer } from "../../support/server.ts";

const codes = (lines) => lines.map((line) => line.split(":")[0]);

it("allows the intersection, denies the union, takes the least budget, and says where each came from", async () => {
  const server = await httpServer();
  const script = `
    attempt(() => ctx.dbQuery("SELECT 1").length);
    attempt(() => ctx.dbExec("CREATE TABLE t (a)"));
    attempt(() => ctx.journalAppend("x"));
    attempt(() => ctx.fsRead("files/note.txt"));
    attempt(() => ctx.fsRead("files/key.PEM"));
    attempt(() => ctx.httpFetch("${server.url}/open").body);
    attempt(() => ctx.httpFetch("${server.url}//ADMIN/users").body);
    attempt(() => ctx.httpRequest("DELETE", "${server.url}/open").body);`;
  const grants = `capabilities = ["database", "journal", "filesystem.read", "http"]\nfilesystem.allowed_paths = ["files"]\nspend.daily_budget_usd = 9\n${endpoint("api", server.url)}`;
  const project = new Project({
    "files/note.txt": "note",
    "files/key.PEM": "key",
    "rules.json": JSON.stringify({
      deny_endpoints: [`${server.url}/admin`],
      rules: [{ target: "DELETE *", decision: "deny" }],
    }),
    "governance.toml": 'daily_budget_usd = 2\nallow_capabilities = ["database", "filesystem", "http"]',
    "runtime.toml": `[policy]\ndeny_capabilities = ["database.write"]\ndaily_budget_usd = 5\nnever_allow.paths = ["*.pem"]\n${await scripted("bound", script, grants)}`,
  });
  Object.assign(project.env, {
    AKSHI_POLICY_RULEPACK_FILE: "rules.json",
    AKSHI_GOVERNANCE_POLICY_FILE: "governance.toml",
  });
  expect(codes((await project.once()).said("bound"))).toEqual([
    "1",
    "capability_denied",
    "capability_denied",
    "note",
    "path_denied",
    "ok",
    "endpoint_denied",
    "policy_denied",
  ]);
  expect((await project.json(["policy", "effective", "bound"])).lines).toEqual(
    expect.arrayContaining([
      {
        kind: "capability",
        subject: "database.write",
        result: "denied",
        from: "runtime.toml:2 policy.deny_capabilities",
      },
      {
        kind: "capability",
        subject: "journal.write",
        result: "denied",
        from: "governance.toml:2 allow_capabilities",
      },
      {
        kind: "limit",
        subject: "daily_budget_usd",
        result: "$2.00",
        from: "governance.toml:1 daily_budget_usd",
      },
    ]),
  );
  const [{ capabilities }] = await project.json(["capability", "scan"]);
  expect(capabilities).toContainEqual({ name: "inference.prompt", imported: true, granted: false });

  project.write("governance.toml", "deny_capabilitys = []");
  expect(await project.akshi(["run", "--once"])).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/governance.toml:1: .*Did you mean "deny_capabilities"/),
  });
});

it("holds agents to their intent policy, and to the default of the node's rules", async () => {
  const script =
    'attempt(() => ctx.dbExec("CREATE TABLE t (a)")); for (let n = 0; n < 2; n++) attempt(() => ctx.dbQuery("SELECT 1").length);';
  const entry = (name, more) => scripted(name, script, `capabilities = ["database"]\n${more}`);
  const rules =
    '[approval]\nenabled = true\ndefault_policy = "deny"\nrules = [{ agent = "known-*", decision = "allow" }]\n';
  const project = new Project({
    "runtime.toml":
      rules +
      (await entry("known-reader", "intent_policy.mutation_allowed = false")) +
      (await entry("known-hasty", "intent_policy.max_actions_per_tick = 2")) +
      (await entry("stranger", "")),
  });
  const { said } = await project.once();
  expect(["known-reader", "known-hasty", "stranger"].map((name) => codes(said(name)).join())).toEqual([
    "policy_denied,1,1",
    "0,1,limit_exceeded",
    "policy_denied,policy_denied,policy_denied",
  ]);
});

it("refuses a config that hands an agent a barred variable, or the node's token", async () => {
  for (const name of ["AWS_SECRET", "AKSHI_DASHBOARD_TOKEN"]) {
    const entry = await scripted("greedy", "", `env.KEY = "\${${name}}"`);
    const project = new Project({
      ".env": "AWS_SECRET=x",
      "runtime.toml": `policy.never_allow.variables = ["AWS_*"]\n${entry}`,
    });
    expect(await project.akshi(["run", "--once"])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(`uses ${name}, which never_allow`),
    });
  }
});

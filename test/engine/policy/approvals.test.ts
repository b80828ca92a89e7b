import { expect, it } from "vitest";
import { scripted } from "../../support/guests.ts";
import { Project, until } from "../../support/project.ts";
import { endpoint, httpServer } from "../../support/server.ts";

async function asking({
  name = "buyer",
  paths = ["/a"],
  approval = "http_fetch = true",
  more = "",
  server = undefined,
} = {}) {
  server ??= await httpServer();
  const script = `for (const path of ${JSON.stringify(paths)}) attempt(() => ctx.httpRequest("POST", "${server.url}" + path, {}, "delete everything").body)`;
  const entry = await scripted(
    name,
    script,
    `capabilities = ["http"]\n${endpoint("shop", server.url, more)}[agents.approval]\n${approval}`,
  );
  return { server, entry, project: new Project({ "runtime.toml": entry, ".env": "KEY=sk-0123456789" }) };
}

const waiting = (node) => until(async () => (await node.api("approvals"))[0]);

it("blocks the tick, shows the exact action, and runs it once when approved and never when denied", async () => {
  const { server, project } = await asking({ paths: ["/a", "/b"] });
  const node = await project.start();
  const first = await waiting(node);
  expect(first).toMatchObject({
    agent: "buyer",
    capability: "http_fetch",
    detail: `POST ${server.url}/a\n\ndelete everything`,
    risk_reasons: expect.arrayContaining(["it looks destructive"]),
  });
  expect(server.requests).toEqual([]);
  const answers = await Promise.all(
    [1, 2, 3].map(() => node.request(`approvals/${first.id}`, { body: { decision: "approve" } })),
  );
  expect(answers.map(({ status }) => status).sort()).toEqual([200, 404, 404]);
  await project.json(["approvals", "deny", (await waiting(node)).id, "--reason", "not today"]);
  await until(async () => (await node.said("buyer")).at(-1).match(/^approval_denied: .*not today/));
  expect(server.requests.map(({ url }) => url)).toEqual(["/a"]);
  const { receipts } = await node.api("receipts");
  expect(receipts.slice(1).map(({ kind, outcome }) => `${kind} ${outcome}`)).toEqual([
    "approval ok",
    "intent unknown",
    "call ok",
    "approval denied",
    "denial denied",
  ]);
});

it("keeps an always across restarts, for that target alone, until it is revoked", async () => {
  const { server, project, entry } = await asking({ paths: ["/a", "/b"], approval: 'tools = ["http_*"]' });
  const run = project.once();
  const next = () => until(async () => (await project.json(["approvals", "list"]))[0]);
  await until(async () => (await project.akshi(["status"])).code === 0);
  await project.json(["approvals", "approve", (await next()).id, "--always"]);
  await next();
  await project.json(["approvals", "deny", "--all"]);
  await run;
  project.write("runtime.toml", `${entry}timeout_secs = 0.1`);
  await project.once();
  expect(server.requests.map(({ url }) => url)).toEqual(["/a", "/a"]);
  await project.json(["approvals", "revoke", (await project.json(["approvals", "always"]))[0].id]);
  expect(
    (await project.once()).said("buyer").filter((line) => line.startsWith("approval_timeout")),
  ).toHaveLength(2);
  expect(
    (await project.json(["approvals", "list", "--all"])).filter(({ status }) => status === "timeout"),
  ).toHaveLength(3);
});

it("checks grants and switches again after the wait", async () => {
  const { server, project } = await asking({ paths: ["/a", "/b"], more: 'secret_env_var = "KEY"' });
  const node = await project.start();
  const { id } = await waiting(node);
  await project.json(["kill-switch", "mutation", "on"]);
  await node.api("approvals/batch", { ids: [id], decision: "approve" });
  await until(
    async () => (await node.said("buyer")).filter((line) => line.startsWith("kill_switch_on")).length === 2,
  );
  expect(server.connections).toBe(0);
});

it("ends a waiting request at once when its grant is revoked", async () => {
  const { server, project } = await asking({ paths: ["/a"], more: 'secret_env_var = "KEY"' });
  const node = await project.start();
  await waiting(node);
  const [{ domain }] = await project.json(["grants", "list"]);
  await project.json(["grants", "revoke", "buyer", domain]);
  expect(await node.api("approvals")).toEqual([]);
  await until(async () => (await node.said("buyer")).some((line) => line.startsWith("endpoint_denied")));
  expect(server.connections).toBe(0);
});

it("takes evidence in place of a person, for its targets and until it expires", async () => {
  const { server, project } = await asking({
    paths: ["/a", "/b"],
    approval: "http = true\ntimeout_secs = 0.1",
  });
  for (const expires_at of ["2999-01-01T00:00:00Z", "2001-01-01T00:00:00Z"]) {
    project.write(
      "evidence.json",
      JSON.stringify({
        approved_by: "release review",
        expires_at,
        approvals: [{ agent: "buyer", target: "POST */a" }],
      }),
    );
    await project.once([], { env: { AKSHI_GOVERNANCE_APPROVAL_EVIDENCE: "evidence.json" } });
  }
  expect(server.requests.map(({ url }) => url)).toEqual(["/a"]);
});

it("keeps a neighbour's schedule while 64 agents wait, and stops without running any of them", async () => {
  const server = await httpServer();
  const entries = [await scripted("neighbour", "", "tick_interval_ms = 50")];
  for (let index = 0; index < 64; index++)
    entries.push((await asking({ name: `waiter-${index}`, server })).entry);
  // A stop that waited for the ticks would outlast this test.
  const project = new Project({ "runtime.toml": `[runtime]\nkill_timeout_secs = 3600\n${entries.join("")}` });
  const node = await project.start();
  await until(async () => (await node.api("approvals/batched")).groups.length === 64, "64 requests", 100_000);
  const { ticks } = await node.status("neighbour");
  await until(async () => (await node.status("neighbour")).ticks >= ticks + 20);
  expect(await node.api("approvals")).toHaveLength(64);
  await project.json(["stop"]);
  expect([(await node.done).code, server.connections]).toEqual([0, 0]);
  expect(new Set((await project.json(["approvals", "list", "--all"])).map(({ status }) => status))).toEqual(
    new Set(["cancelled"]),
  );
});

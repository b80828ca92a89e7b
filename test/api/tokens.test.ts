import { readFileSync } from "node:fs";
import { beforeAll, expect, it } from "vitest";
import { scripted } from "../support/guests.ts";
import { Project, TOKEN, until } from "../support/project.ts";

let node, project;
const tokens = {};
const create = async (name, scope) => (await project.json(["token", "create", name, "--scope", scope])).token;
beforeAll(async () => {
  const entry = `tick_interval_secs = 3600\ncapabilities = ["a2a", "journal"]
    [agents.approval]\ncapabilities = ["journal.write"]`;
  project = new Project({ "runtime.toml": await scripted("a", 'ctx.journalInsert("k", "v")', entry) });
  // One is made with no node running.
  tokens.read = await create("viewer", "read");
  node = await project.start();
  [tokens.tasks, tokens.approve] = await Promise.all([create("ci", "tasks"), create("dana", "approve")]);
});

const bearer = (token) => ({ authorization: `Bearer ${token}` });
const send = (path, headers, body?) =>
  fetch(`${node.url}/api/v1/${path}`, {
    method: body ? "POST" : "GET",
    headers: { "content-type": "application/json", ...headers },
    body: JSON.stringify(body),
  });
async function logIn(token) {
  const response = await send("login", {}, { token });
  const cookie = response.headers.getSetCookie()[0].split(";")[0];
  return { cookie, "x-akshi-csrf": (await response.json()).csrf_token };
}
/** An open event stream, whose `ended` resolves when the node hangs up. */
async function listen(headers) {
  const response = await send("events", headers);
  expect(response.status).toBe(200);
  return { ended: response.text().catch(() => "cut off") };
}

it("lets each scope through to its own routes, and to no other", async () => {
  const changing = { read: [], tasks: [], approve: [] };
  for (const [path, verbs] of Object.entries((await node.api("openapi.json")).paths)) {
    for (const [verb, { "x-scope": needed }] of Object.entries(verbs)) {
      for (const scope of needed ? Object.keys(changing) : []) {
        const init = { method: verb.toUpperCase(), headers: bearer(tokens[scope]) };
        const response = await fetch(node.url + path.replace(/{\w+}/g, "none"), init);
        await response.body.cancel();
        if (needed === "models") expect(response.status, path).toBe(403);
        else if (verb === "get") expect(response.status, path).not.toBe(403);
        else if (response.status !== 403) changing[scope].push(path.replace("/api/v1/", ""));
      }
    }
  }
  expect(changing.read).toEqual(["logout"]);
  expect(changing.approve).toEqual([
    "logout",
    "approvals/batch",
    "approvals/always/{id}/revoke",
    "approvals/{id}",
  ]);
  expect(changing.tasks.filter((path) => !/a2a|mcp|agui|chat/.test(path))).toEqual(["logout"]);
  expect(changing.tasks).toEqual(expect.arrayContaining(["a2a/tasks", "a2a/batches", "mcp/{agent}"]));
  expect(await (await send("reload", await logIn(tokens.read), {})).json()).toEqual({
    error: "forbidden",
    detail: expect.stringContaining("akshi token create NAME --scope admin"),
  });
  expect((await send("nowhere", bearer(tokens.read))).status).toBe(404);
});

it("names a token in receipts and as a sender, and keeps it from posing as another", async () => {
  const task = await (await send("a2a/tasks", bearer(tokens.tasks), { to: "a" })).json();
  expect(task.from).toBe("api:ci@127.0.0.1");
  expect((await send("a2a/tasks", bearer(tokens.tasks), { to: "a", from: "boss" })).status).toBe(403);
  expect((await send("a2a/tasks?from=boss", bearer(tokens.tasks), { to: "a" })).status).toBe(403);
  const { id } = await until(async () => (await node.api("approvals"))[0]);
  expect((await send(`approvals/${id}`, await logIn(tokens.approve), { decision: "deny" })).status).toBe(200);

  const exported = await (await node.request("receipts?limit=1000")).text();
  const { receipts } = JSON.parse(exported);
  expect(receipts.find(({ kind }) => kind === "approval").facts.operator).toBe("api:dana@127.0.0.1");
  const said = receipts.map(
    ({ action, target, facts }) => `${action} ${target} ${facts?.token ?? facts?.scope}`,
  );
  expect(said).toEqual(
    expect.arrayContaining(["token.create ci tasks", "token.use POST /api/v1/a2a/tasks ci"]),
  );
  const stored = ["", "-wal"].map((end) => readFileSync(project.path(`akshi-data/node.db${end}`), "latin1"));
  expect([exported, ...stored].some((text) => text.includes(tokens.tasks))).toBe(false);
});

it("ends a revoked token's logins and streams, also if its name is used again", async () => {
  const token = await create("temp", "admin");
  const login = await logIn(token);
  const streams = [await listen(bearer(token)), await listen(login)];
  await project.json(["token", "revoke", "temp"]);
  for (const { ended } of streams) expect(await ended).toBe("cut off");
  await create("temp", "admin");
  for (const headers of [bearer(token), login, { cookie: `akshi_dashboard_token=${token}` }])
    expect((await send("status", headers)).status).toBe(401);
});

it("ends one login at logout, and keeps the others over a restart", async () => {
  const [leaving, staying] = [await logIn(TOKEN), await logIn(TOKEN)];
  const { ended } = await listen(leaving);
  expect((await send("logout", leaving, {})).status).toBe(200);
  expect(await ended).toBe("cut off");
  await node.kill();
  node = await project.start();
  const statuses = [leaving, staying, bearer(tokens.read)].map(
    async (one) => (await send("status", one)).status,
  );
  expect(await Promise.all(statuses)).toEqual([401, 200, 200]);
});

it("prints the node's own token when bare, and nothing after a slip", async () => {
  const run = (...args) => project.akshi(["token", ...args]);
  const [bare, listed, ...slips] = await Promise.all([
    run(),
    run("list"),
    run("create", "ci"),
    run("create", "a b"),
    run("create", "x", "--scope", "root"),
    run("revoke", "dan"),
    run("revoek", "dana"),
  ]);
  expect(bare.stdout).toBe(`${TOKEN}\n`);
  expect(listed.stdout).toMatch(/ci +tasks.*\ndana +approve/);
  expect(slips.map(({ code, stdout }) => code + stdout)).toEqual(["1", "2", "2", "1", "2"]);
  expect(slips[3].stderr).toContain('Did you mean "dana"');
});

import { once } from "node:events";
import { connect } from "node:net";
import { createParser } from "eventsource-parser";
import { beforeAll, expect, it } from "vitest";
import { scripted } from "../support/guests.ts";
import { Project, TOKEN, until } from "../support/project.ts";

let node, project;
beforeAll(async () => {
  const dashboard = '[dashboard]\ncors_origins = ["https://ops.example"]\n';
  project = new Project({
    "runtime.toml": dashboard + (await scripted("a", 'say("hi")', "tick_interval_secs = 3600")),
  });
  node = await project.start();
});

const bare = (path, init = {}, target = node) => fetch(`${target.url}/api/v1/${path}`, init);
const logIn = (body) =>
  bare("login", {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(body),
  });
const report = (title) => node.api("findings", { agent: "scanner", severity: "info", title });

/** The first `count` events. */
async function events(path, count, headers = {}) {
  const seen = [];
  const parser = createParser({ onEvent: (event) => seen.push(event) });
  for await (const text of (await node.request(path, { headers })).body.pipeThrough(
    new TextDecoderStream(),
  )) {
    parser.feed(text);
    if (seen.length >= count) break;
  }
  return seen;
}

it("refuses a request with no token, or a wrong one, on every route but the public ones", async () => {
  const open = [];
  const operations = Object.entries((await node.api("openapi.json")).paths).flatMap(([path, verbs]) =>
    Object.entries(verbs).map(([verb, { summary }]) => ({ path, method: verb.toUpperCase(), summary })),
  );
  for (const { path, method, summary } of operations) {
    expect(summary, `${path} needs a description`).not.toBe("");
    for (const headers of [
      {},
      { authorization: "Bearer wrong" },
      { cookie: "akshi_dashboard_token=v1.99999999999999.x" },
    ]) {
      const response = await fetch(node.url + path.replace(/{\w+}/g, "a"), { method, headers });
      await response.body.cancel();
      if (response.status !== 401) open.push(path);
    }
  }
  expect(operations.length).toBeGreaterThan(60);
  expect([...new Set(open.filter((path) => !path.includes("/.well-known/")))]).toEqual(["/api/v1/health"]);
});

it("logs in with a cookie that is not the token, and then wants the CSRF header", async () => {
  expect((await logIn({ token: "wrong" })).status).toBe(401);
  const response = await logIn({ token: TOKEN });
  const [session] = response.headers.getSetCookie();
  expect(session).toMatch(/^akshi_dashboard_token=.*HttpOnly; SameSite=Strict/);
  expect(session).not.toContain(TOKEN);
  const { csrf_token } = await response.json();
  for (const cookie of [session.split(";")[0], `akshi_dashboard_token=${TOKEN}`]) {
    const post = async (more) =>
      (await bare("reload", { method: "POST", headers: { cookie, ...more } })).status;
    expect((await bare("status", { headers: { cookie } })).status).toBe(200);
    expect([
      await post({}),
      await post({ "x-akshi-csrf": "x" }),
      await post({ "x-akshi-csrf": csrf_token }),
    ]).toEqual([403, 403, 200]);
  }
});

it("says how to mend the usual slips in a request", async () => {
  const headers = { authorization: `Bearer ${TOKEN}` };
  const detail = async (path, init = {}) =>
    (await (await fetch(node.url + path, { headers, ...init })).json()).detail;
  expect(await detail("/api/v1/agents/a/run")).toContain("Did you mean POST /api/v1/agents/a/run?");
  expect(await detail("/metrics?x=1")).toContain("Did you mean GET /api/v1/metrics?");
  expect(await detail("/nothing")).toContain("openapi.json");
  expect(await detail("/api/v1/journal/search?q=disk")).toContain("at query: it is missing");
  const form = { method: "POST", body: new URLSearchParams({ token: TOKEN }) };
  expect(await detail("/api/v1/login", form)).toContain("Content-Type: application/json");
});

it("prints a link that works once", async () => {
  const code = (await project.json(["dashboard"])).link.split("#login=")[1];
  expect([(await logIn({ code })).status, (await logIn({ code })).status]).toEqual([200, 401]);
});

it("answers only the listed origins", async () => {
  const preflight = (origin) => bare("status", { method: "OPTIONS", headers: { origin } });
  expect((await preflight("https://ops.example")).headers.get("access-control-allow-origin")).toBe(
    "https://ops.example",
  );
  expect((await preflight("https://other.example")).status).toBe(403);
});

it("resumes a stream after the last event seen, and says when it cannot", async () => {
  const [{ id }] = await events("events?types=finding", 1);
  await report("one");
  await report("two");
  const missed = await events("events?types=finding", 3, { "last-event-id": id });
  expect(missed.map(({ data }) => JSON.parse(data).title)).toEqual(["one", "two", undefined]);
  expect((await events("events", 1, { "last-event-id": "another-1" }))[0].event).toBe("reset");
  expect((await node.request("agents/stream")).status).toBe(400);
  expect(await events("agents/stream?agent=a&types=finding", 1, { "last-event-id": id })).toMatchObject([
    { event: "keepalive" },
  ]);
});

it("drops a reader that has stopped reading", async () => {
  const socket = connect(Number(new URL(node.url).port), "127.0.0.1").on("error", () => undefined);
  socket.write(`GET /api/v1/events HTTP/1.1\r\nhost: localhost\r\nauthorization: Bearer ${TOKEN}\r\n\r\n`);
  await once(socket, "readable");
  const large = Array(500).fill({
    agent: "flood",
    severity: "info",
    title: "large",
    detail: "x ".repeat(2000),
  });
  for (let round = 0; round < 10; round++)
    expect(await node.api("findings", large)).toMatchObject({ count: 500 });
  await new Promise((resolve) => socket.resume().on("close", resolve));
  expect(socket.bytesRead).toBeLessThan(10 * 500 * 4000);
});

it("runs, stops and starts an agent, with a receipt for each", async () => {
  await until(async () => (await node.status("a")).ticks === 1);
  await node.api("agents/a/run", {});
  await until(async () => (await node.status("a")).ticks === 2);
  expect(await node.api("agents/a/stop", {})).toMatchObject({ status: "stopped" });
  expect(await node.api("agents/a/run", {})).toMatchObject({ error: "conflict" });
  await node.api("agents/a/start", {});
  await until(async () => (await node.status("a")).ticks === 3);
  const orders = (await node.api("receipts?agent=a")).receipts.filter(({ kind }) => kind === "operator");
  expect(orders.map(({ action }) => action)).toEqual(["agent.run", "agent.stop", "agent.start"]);
  expect(await (await node.request("metrics")).text()).toContain('akshi_ticks_total{agent="a"} 3');
});

it("limits a script's rate, and leaves the dashboard its own allowance", async () => {
  const config = "[dashboard]\nrate_limit = 1\nrate_limit_burst = 3\n[telemetry]\nmetrics_enabled = false";
  const limited = await new Project({ "runtime.toml": config }).start([], {
    env: { AKSHI_DASHBOARD_RATE_LIMIT: "" },
  });
  const login = await limited.request("login", { body: { token: TOKEN } });
  const answers = [
    login,
    await limited.request("metrics"),
    await limited.request("status"),
    await limited.request("status"),
  ];
  expect(answers.map(({ status, headers }) => `${status} ${headers.get("x-ratelimit-remaining")}`)).toEqual([
    "200 2",
    "404 1",
    "200 0",
    "429 0",
  ]);
  expect(Number(answers[3].headers.get("retry-after"))).toBeGreaterThan(0);
  const cookie = login.headers.getSetCookie()[0].split(";")[0];
  expect((await bare("status", { headers: { cookie } }, limited)).status).toBe(200);
});

import { setTimeout as sleep } from "node:timers/promises";
import { createGzip } from "node:zlib";
import { expect, it } from "vitest";
import { REQUEST_LIMITS } from "../../../runtime/base/limits/requests.ts";
import { guest } from "../../support/guests.ts";
import { Project, until } from "../../support/project.ts";
import { endpoint, httpServer } from "../../support/server.ts";

const SECRET = "sk-live-4f9Qz7Lm2Xc8Vb1N";
const MB = 2 ** 20;

/** Runs each task's input as a script, with the raw interface. */
const PROBE = `
  import * as requests from "akshi:runtime/requests@0.1.0";
  const start = (url, { method = "GET", headers = [], body = [], followRedirects = true } = {}) =>
    requests.start({ method, url, headers, body: new Uint8Array(body), followRedirects });
  const latin = (bytes) => Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
  function whole(id) {
    for (let head, text = ""; requests.wait([id], undefined); ) {
      const part = requests.read(id);
      [head, text] = [head ?? part.head, text + latin(part.body)];
      if (part.done) return { ...head, headers: Object.fromEntries(head?.headers ?? []), text };
    }
  }
  export default { tick(ctx) {
    for (const { id, input } of ctx.a2aTake()) {
      let output;
      try { output = new Function("requests", "start", "whole", "latin", "ctx", input)(requests, start, whole, latin, ctx); }
      catch (error) { output = error.payload ?? error.message; }
      ctx.a2aComplete(id, output);
    }
  } };`;

const held = new Map();
const closed = [];
const dribble = async (out, pieces) => {
  for (const piece of pieces) await sleep(2, out.write(piece) && out.flush?.());
  out.end();
};
const server = await httpServer(async ({ url, headers, body }, response) => {
  const [, kind, name] = url.split("/");
  const key = headers.authorization?.slice("Bearer ".length) ?? "";
  response.on("close", () => closed.push(url));
  if (kind === "hold") return void held.set(name, response);
  if (kind === "drip") return void held.set(name, response.writeHead(200)).get(name).write("first\n");
  if (kind === "release") return void (await until(() => held.get(name))).end(name, () => response.end());
  if (kind === "move")
    return void response.writeHead(302, { location: decodeURIComponent(name) }).end("moved");
  if (kind === "size") return void response.end(Buffer.alloc(Number(name)));
  if (kind === "bytes") return void response.end(Buffer.from([0, 255, 128, 10]));
  if (kind === "cut") return void response.writeHead(200).write("some\n", () => response.destroy());
  if (kind !== "signed") return void response.end(body);
  const spelt = {
    plain: key,
    base64: btoa(`abc${key}`),
    escaped: [...key].map((one) => `%${one.charCodeAt(0).toString(16)}`).join(""),
  }[name];
  if (spelt) return dribble(response.setHeader("x-echo", key), `<${spelt}>`);
  if (name === "wide")
    return dribble(
      response,
      [...`\ufeff<${key}>`].map((one) => Buffer.from(one, "utf16le")),
    );
  if (name === "gzip") {
    const gzip = createGzip();
    gzip.pipe(response.setHeader("content-encoding", "gzip"));
    return dribble(gzip, `<${key}>`);
  }
  const events = ["say ", ...key.match(/.{1,5}/g), " end"].map((text) => `data: {"text":"${text}"}\n\n`);
  return dribble(response.setHeader("content-type", "text/event-stream"), events);
});
const outside = await httpServer();

const wasm = await guest(PROBE);
const entry = (name, capabilities, more = "") => `[[agents]]
  name = "${name}"\nwasm = ${JSON.stringify(wasm)}\ntick_interval_secs = 3600\nfuel_limit = 0
  capabilities = ${JSON.stringify(["a2a", ...capabilities])}\n${more}\n${endpoint("api", server.url)}`;
const project = new Project({
  ".env": `KEY=${SECRET}`,
  "runtime.toml": [
    "tasks.max_deliveries = 1\nbroker.max_response_mb = 64",
    entry("probe", ["http"], "memory_limit_mb = 256"),
    endpoint("signed", `${server.url}/signed`, 'secret_env_var = "KEY"'),
    entry("bare", []),
    entry("spinner", ["http"], "timeout_secs = 1"),
    entry("paced", ["http"], "intent_policy.max_actions_per_tick = 3"),
    entry("asks", ["http"], 'approval.capabilities = ["http.request"]'),
  ].join("\n"),
});
const node = await project.start();
const run = async (script, to = "probe") => {
  const { id } = await node.api("a2a/tasks", { to, input: `const url = "${server.url}"; ${script}` });
  const { output, error } = await node.api(`a2a/tasks/${id}/wait`);
  return error ?? output;
};
const receipts = async (agent, part) =>
  (await project.json(["audit", "export", "--agent", agent])).receipts.filter(({ target }) =>
    target?.includes(part),
  );

it("overlaps requests, tells the order in which they ended, and replays that order", async () => {
  const order = await run(`
    const ids = Object.fromEntries(["a", "b", "c"].map((name) => [start(url + "/hold/" + name), name]));
    const all = Object.keys(ids).map(Number);
    const before = [requests.wait(all, 0).length, requests.wait(all, 20).length];
    for (const name of "cab") {
      whole(start(url + "/release/" + name));
      requests.wait(all.filter((id) => ids[id] === name), undefined);
    }
    return [before, Array.from(requests.wait(all, undefined), (id) => whole(id).text)];`);
  expect(order).toEqual([
    [0, 0],
    ["c", "a", "b"],
  ]);
  const [{ trace_id }] = await receipts("probe", "/hold/a");
  const seen = server.requests.length;
  expect(await project.json(["replay", trace_id])).toMatchObject({ identical: true });
  expect(server.requests.length).toBe(seen);
});

it("gives a response's first bytes before its last are sent, and what came before a failure", async () => {
  const parts = await run(`
    const id = start(url + "/drip/d");
    let first = "";
    while (!first) first = (requests.wait([id], undefined), latin(requests.read(id).body));
    whole(start(url + "/release/d"));
    return [first, whole(id).text];`);
  expect(parts).toEqual(["first\n", "d"]);
  expect(await run('whole(start(url + "/cut"))')).toMatch(/^upstream_error/);
});

it("carries bytes both ways", async () => {
  expect(await run('return whole(start(url + "/bytes")).text')).toBe("\x00\xff\x80\n");
  await run(
    'whole(start(url + "/echo", { method: "put", body: [195, 169], headers: [["A", "1"], ["a", "2"]] }))',
  );
  expect(server.requests.at(-1)).toMatchObject({ method: "PUT", body: "é", headers: { a: "1, 2" } });
});

it.each([
  ["plain", /^<\[REDACTED\]>$/],
  ["base64", /^<YWJj\[REDACTED\]>$/],
  ["escaped", /^<\[REDACTED\]>$/],
  ["gzip", /^<\[REDACTED\]>$/],
  ["wide", /^\xff\xfe<\[REDACTED\]>$/],
  ["events", /^data: {"text":"say "}\n\n(data: {"text":"\[REDACTED\]"}\n\n)+data: {"text":" end"}\n\n$/],
])("removes a credential that comes back a little at a time: %s", async (name, expected) => {
  const { text, headers } = await run(`return whole(start(url + "/signed/${name}"))`);
  expect(server.requests.at(-1).headers.authorization).toBe(`Bearer ${SECRET}`);
  expect(text.replaceAll("\0", "")).toMatch(expected);
  expect(JSON.stringify(headers)).not.toContain(SECRET);
});

it("judges each request and each redirect", async () => {
  const moved = (to, more = "{}") =>
    run(`return whole(start(url + "/move/${encodeURIComponent(to)}", ${more}))`);
  expect(await moved("/size/0")).toMatchObject({ status: 200, url: `${server.url}/size/0`, text: "" });
  expect(await moved("/size/0", "{ followRedirects: false }")).toMatchObject({ status: 302, text: "moved" });
  expect(await moved(outside.url)).toMatch(/^endpoint_denied/);
  expect(await run(`whole(start("${outside.url}"))`)).toMatch(/^endpoint_denied/);
  expect(await run('whole(start(url + "/unsent"))', "bare")).toMatch(/^capability_denied.*http\.request/);
  expect(await run('whole(start(url + "/unsent", { headers: [["host", "a"]] }))')).toMatch(
    /^endpoint_denied/,
  );
  expect(await run('start(url + "/unsent", { headers: [["a", "1\\r\\nb: 2"]] })')).toMatch(
    /^invalid_argument/,
  );
  expect(await run(`start(url + "/unsent?" + "${SECRET.slice(0, 9)}" + "${SECRET.slice(9)}")`)).toMatch(
    /^policy_denied/,
  );
  expect(await run("requests.read(7)")).toMatch(/^not_found/);
  await run('[1, 2, 3, 4].map((n) => start(url + "/paced/" + n)).forEach(whole)', "paced");
  const urls = server.requests.map(({ url }) => url);
  expect(urls.filter((url) => /unsent|paced/.test(url)).sort()).toEqual(["/paced/1", "/paced/2"]);
  expect(outside.connections).toBe(0);
});

it("holds each request for its own approval, and withdraws one that is cancelled", async () => {
  const answer = run(
    `const [yes, no, never] = ["yes", "no", "never"].map((name) => start(url + "/asked/" + name));
    const { status } = whole(yes);
    requests.cancel(never);
    try { whole(no); } catch (error) { return [status, error.payload]; }`,
    "asks",
  );
  const pending = (count) =>
    until(async () => {
      const all = await node.api("approvals");
      return all.length === count && all;
    });
  const yes = (await pending(3)).find(({ target }) => target.endsWith("yes"));
  await project.json(["approvals", "approve", yes.id]);
  await project.json(["approvals", "deny", (await pending(1))[0].id]);
  expect(await answer).toEqual([200, expect.stringMatching(/^approval_denied/)]);
  expect(server.requests.map(({ url }) => url).filter((url) => url.includes("asked"))).toEqual([
    "/asked/yes",
  ]);
});

it("ends and records what is in flight when it is cancelled, and when the tick ends", async () => {
  await run(`const ids = ["x", "y"].map((name) => start(url + "/drip/left-" + name));
    for (const id of ids) requests.wait([id], undefined);
    requests.cancel(ids[0]);`);
  await until(() => closed.includes("/drip/left-x") && closed.includes("/drip/left-y"));
  const ends = (await receipts("probe", "/drip/left-")).filter(({ kind }) => kind === "call");
  expect(ends.map(({ error }) => error.detail)).toEqual([
    "the agent cancelled the request",
    "the tick has ended",
  ]);
});

it("keeps the deadline running while the agent computes beside a request", async () => {
  expect(await run('start(url + "/hold/spin"); for (;;);', "spinner")).toMatch(/deadline_exceeded/);
});

it("bounds how many requests are open, and what they hold", async () => {
  const { maxOpen, maxHeldBytes, maxReadBytes } = REQUEST_LIMITS;
  const open = (n) => run(`for (let i = 0; i < ${n}; i++) start(url + "/size/1"); return "open"`);
  expect(await open(maxOpen)).toBe("open");
  expect(await open(maxOpen + 1)).toMatch(new RegExp(`^limit_exceeded: .*${maxOpen} requests`));
  const unread = await run(`const ids = [1, 2].map(() => start(url + "/size/${maxHeldBytes / 2 + MB}"));
    ctx.sleepMs(1500);
    let most = 0;
    try {
      for (const id of ids)
        for (let part; !part?.done; most = Math.max(most, part.body.length)) part = (requests.wait([id], undefined), requests.read(id));
    }
    catch (error) { return [most, error.payload]; }`);
  expect(unread).toEqual([maxReadBytes, expect.stringMatching(/^limit_exceeded: .*64 MB/)]);
});

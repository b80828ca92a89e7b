import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { addressRefusal } from "../../../runtime/services/broker/addresses.ts";
import { Dialer } from "../../../runtime/services/broker/dialer.ts";
import { matchesUrl, mayMatchUrl, parseUrlPattern } from "../../../runtime/base/config/url-pattern.ts";
import { scripted } from "../../support/guests.ts";
import { Project, until } from "../../support/project.ts";
import { seeded } from "../../support/seed.ts";
import { endpoint, httpServer } from "../../support/server.ts";

const codes = (lines) => lines.map((line) => line.split(":")[0]);
const fetching = (urls, options = {}) =>
  `for (const url of ${JSON.stringify(urls)}) attempt(() => ctx.httpFetch(url, ${JSON.stringify(options)}).body);`;

it("refuses URL tricks, reserved headers and private addresses with no connection made", async () => {
  const [allowed, other] = [await httpServer(), await httpServer()];
  const { port } = other;
  const outside = [
    "/",
    "/v1x",
    "/V1",
    "/v1/../admin",
    "/v1/%2e%2e/admin",
    "/v1/..%2fadmin",
    "/v1/%252e%252e/admin",
    "/v1/..;/admin",
    "/v1\\..\\admin",
    "//v1",
    "?/v1",
    "#/v1",
  ];
  const tricks = [
    ...outside.map((path) => allowed.url + path),
    `${other.url}/v1`,
    `https://127.0.0.1:${allowed.port}/v1`,
    `ws://127.0.0.1:${allowed.port}/v1`,
    `http://localhost:${allowed.port}/v1`,
    `http://user:word@127.0.0.1:${allowed.port}/v1`,
    `http://127.0.0.1:${allowed.port}@127.0.0.1:${port}/v1`,
    `${other.url}\\@127.0.0.1:${allowed.port}/v1`,
    "data:text/plain,x",
  ];
  const loopbacks = [
    "127.0.0.1",
    "127.1",
    "2130706433",
    "0x7f.1",
    "0177.0.0.1",
    "[::ffff:127.0.0.1]",
    "localhost",
    "①②⑦.0.0.1",
  ].map((host) => `http://${host}:${port}/`);
  const headers = ["Host", "Connection", "Transfer-Encoding", "Authorization", "Range", "X-Forwarded-Host"];
  const project = new Project({
    ".env": "KEY=sk-0123456789",
    "runtime.toml":
      (await scripted(
        "tricky",
        fetching(tricks) +
          headers.map((name) => fetching([`${allowed.url}/v1`], { headers: { [name]: "x" } })).join(""),
        `capabilities = ["http"]\n${endpoint("api", `${allowed.url}/v1`, 'secret_env_var = "KEY"')}`,
      )) +
      (await scripted(
        "splitter",
        fetching([allowed.url], { headers: { a: "b\r\nHost: c" } }),
        `capabilities = ["http"]\n${endpoint("api", allowed.url)}`,
      )) +
      (await scripted(
        "anywhere",
        fetching(loopbacks),
        'capabilities = ["http"]\n[agents.endpoints]\nallowed = ["*"]',
      )),
  });
  const { said } = await project.once();
  expect(codes(said("tricky"))).toEqual([...tricks, ...headers].map(() => "endpoint_denied"));
  expect(codes(said("anywhere"))).toEqual(loopbacks.map(() => "endpoint_denied"));
  expect(codes(said("splitter"))).toEqual(["invalid_argument"]);
  expect([allowed.connections, other.connections]).toEqual([0, 0]);
  const { receipts } = await project.json(["audit", "export"]);
  const denials = receipts.filter(({ kind }) => kind === "denial");
  expect(denials.reduce((sum, { facts }) => sum + (facts?.count ?? 1), 0)).toBe(
    tricks.length + headers.length + loopbacks.length,
  );
});

it("checks each redirect afresh, carries no credential along, and bounds time and size", async () => {
  const [second, closed] = [await httpServer(), await httpServer()];
  const first = await httpServer(({ url }, response) => {
    const location = { "/second": second.url, "/closed": closed.url, "/loop": "/loop" }[url];
    if (location) response.writeHead(307, { location }).end();
    if (url === "/bomb")
      response.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync(Buffer.alloc(2 ** 21)));
  });
  const grants = `capabilities = ["http"]\n${endpoint("first", first.url, 'secret_env_var = "KEY"\nheader = "X-Key"')}${endpoint("slow", `${first.url}/stall`, "timeout_secs = 0.2")}${endpoint("second", second.url)}`;
  const script = fetching(
    ["/second", "/closed", "/loop", "/bomb", "/stall"].map((path) => first.url + path),
    { headers: { cookie: "a=b" } },
  );
  const project = new Project({
    ".env": "KEY=sk-0123456789",
    "runtime.toml": `[broker]\nmax_response_mb = 1\n${await scripted("caller", script, grants)}`,
  });
  expect(codes((await project.once()).said("caller"))).toEqual([
    "ok",
    "endpoint_denied",
    "limit_exceeded",
    "limit_exceeded",
    "deadline_exceeded",
  ]);
  expect(
    Object.keys(second.requests[0].headers).filter((name) => ["x-key", "cookie"].includes(name)),
  ).toEqual([]);
  expect(closed.connections).toBe(0);
});

it("never reaches the node's own port, even when it is granted", async () => {
  const free = await httpServer();
  await free.close();
  const grants = `capabilities = ["http", "websocket"]\n${endpoint("own", free.url)}${endpoint("socket", `ws://127.0.0.1:${free.port}`)}`;
  const project = new Project({
    "runtime.toml": await scripted(
      "caller",
      `${fetching([`${free.url}/api/v1/health`])} attempt(() => ctx.wsSend("socket", "x"))`,
      grants,
    ),
  });
  const node = await project.start([], { env: { AKSHI_DASHBOARD_PORT: String(free.port) } });
  await until(async () => (await node.said("caller")).length === 2);
  for (const line of await node.said("caller")) expect(line).toMatch(/^endpoint_denied: .*the node's own/);
});

describe("DNS", () => {
  const get = (dialer, reach, port) =>
    dialer
      .dispatcher(reach)
      .request({ origin: `http://service.test:${port}`, path: "/", method: "GET", reset: true });
  const answers = (...addresses) =>
    addresses.map((address) => ({ address, family: address.includes(":") ? 6 : 4 }));

  it.each([["127.0.0.1"], ["::ffff:127.0.0.1"], ["::ffff:7f00:1"]])(
    "that leads a public name to %s is refused",
    async (address) => {
      const server = await httpServer();
      await expect(
        get(new Dialer(async () => answers(address), new Set()), "public", server.port),
      ).rejects.toThrow(/^endpoint_denied/);
      expect(server.connections).toBe(0);
    },
  );

  it("is asked once for each connection, and an answer that has changed is checked again", async () => {
    const server = await httpServer();
    // The first answer is a second loopback address of this test's; the next is the node's own.
    const { createServer } = await import("node:http");
    const harmless = createServer((_request, response) => response.end("harmless"));
    await new Promise((listening) => harmless.listen(server.port, "127.0.0.2", listening));
    const ownPorts = new Set();
    const queue = [answers("127.0.0.2"), answers("127.0.0.1"), answers("127.0.0.2", "127.0.0.1")];
    const dialer = new Dialer(async () => queue.shift(), ownPorts);
    expect(await (await get(dialer, "private", server.port)).body.text()).toBe("harmless");
    expect(queue).toHaveLength(2);
    ownPorts.add(server.port);
    await expect(get(dialer, "private", server.port)).rejects.toThrow(/the node's own/);
    await expect(get(dialer, "public", server.port)).rejects.toThrow(/^endpoint_denied/);
    expect(server.connections).toBe(0);
    harmless.close();
  });

  it("counts only global unicast addresses as public, and never lets a name lead to a link-local one", () => {
    const refused = (reach) => (address) => addressRefusal(address, 443, reach, new Set()) !== undefined;
    const inner = [
      "10.0.0.1",
      "172.16.0.1",
      "192.168.0.1",
      "100.64.0.1",
      "0.0.0.0",
      "224.0.0.1",
      "fc00::1",
      "::1",
      "::",
      "64:ff9b::a00:1",
      "2002:a00:1::",
      "::a00:1",
    ];
    const linkLocal = ["169.254.1.1", "fe80::1", "::ffff:169.254.1.1"];
    expect([...inner, ...linkLocal].filter(refused("public"))).toEqual([...inner, ...linkLocal]);
    expect(["10.0.0.1", ...linkLocal].filter(refused("private"))).toEqual(linkLocal);
    expect(["93.184.216.34", "2606:2800:220:1::1"].filter(refused("public"))).toEqual([]);
  });
});

it("matches a URL only if every way of reading it stays inside the pattern", () => {
  const pattern = parseUrlPattern("https://api.example.com/v1");
  const hosts = fc.constantFrom(
    "api.example.com",
    "API.example.com.",
    "api.example.com:443",
    "api.example.com:444",
    "api.example.com.evil.test",
    "xapi.example.com",
    "api.example.com@evil.test",
    "evil.test#api.example.com",
  );
  const pieces = fc.array(
    fc.constantFrom("/v1", "/", "\\", "..", ".", "%2e", "%2f", "%5c", "%25", "2e", ";", "x", "?", "/.."),
    { maxLength: 7 },
  );
  let matched = 0;
  const property = fc.property(
    fc.constantFrom("https", "http"),
    hosts,
    fc.constantFrom("/v1", "/v1/", "/"),
    pieces,
    (scheme, host, start, rest) => {
      const url = new URL(`${scheme}://${host}${start}${rest.join("")}`);
      if (!matchesUrl(pattern, url)) return;
      matched++;
      expect(url.origin.replace(/\.$/, "")).toBe("https://api.example.com");
      expect(mayMatchUrl(pattern, url)).toBe(true);
      for (let path = url.pathname, round = 0; round < 4; round++, path = unescape(path))
        expect(new URL(`https://server${path.replace(/;[^/\\]*/g, "")}`).pathname).toMatch(/^\/v1(\/|$)/);
    },
  );
  fc.assert(property, seeded(5000));
  expect(matched).toBeGreaterThan(100);
});

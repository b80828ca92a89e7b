import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, it } from "vitest";
import { WebSocketServer } from "ws";
import { filesUnder } from "../../../runtime/base/common/archive.ts";
import { REDACTED, Redactor } from "../../../runtime/base/common/redactor.ts";
import { scripted } from "../../support/guests.ts";
import { Project, until } from "../../support/project.ts";
import { seeded } from "../../support/seed.ts";
import { endpoint, httpServer } from "../../support/server.ts";

const FROM_VAULT = 'sk-Vault/9f+2c"71=d0e4';
const FROM_ENV = "sk-env-5b1e77a09c";
const base64 = (text) => Buffer.from(text).toString("base64");
const ENCODINGS = [
  (text) => text,
  encodeURIComponent,
  (text) => JSON.stringify(text).slice(1, -1),
  (text) => JSON.stringify(JSON.stringify(text).replaceAll("/", "\\/")).slice(3, -3),
  (text) => Buffer.from(text).toString("hex"),
  base64,
  (text) => Buffer.from(text).toString("base64url"),
];

it("lets an agent use an API that echoes its request, and the secret then occurs nowhere", async () => {
  const api = await httpServer(async ({ url, headers }, response) => {
    const secret = headers["x-key"] ?? headers.authorization.slice("Bearer ".length);
    const echo = `before ${ENCODINGS.map((encode) => encode(secret)).join(" ")} after`;
    response.setHeader("x-echo", secret);
    if (url.endsWith("/away"))
      return response.writeHead(302, { location: `/closed?key=${encodeURIComponent(secret)}` }).end();
    if (url.endsWith("/gzip"))
      return response.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync(echo));
    if (url.endsWith("/binary"))
      return response.end(Buffer.concat([Buffer.of(0xff, 0), Buffer.from(secret)]));
    for (const piece of echo.match(/.{1,7}/g)) await new Promise((sent) => response.write(piece, sent));
    return response.end();
  });
  new WebSocketServer({ server: api.server }).on("connection", (socket, { headers }) =>
    socket.on("message", (text) => socket.send(`${text} ${headers.authorization}`)),
  );
  const script = `
    for (const path of ["vault/chunks", "env/chunks", "vault/gzip", "vault/binary", "vault/away"])
      attempt(() => { const reply = ctx.httpFetch("${api.url}/" + path); ctx.report({ severity: "info", title: path, detail: reply.body }); return [reply.headers["x-echo"], reply.body]; });
    attempt(() => (ctx.wsSend("feed", "hello"), ctx.wsReceive("feed")));`;
  const grants = `capabilities = ["http", "websocket", "findings"]
    ${endpoint("vault", `${api.url}/vault`, 'secret = "api"')}
    ${endpoint("env", `${api.url}/env`, 'secret_env_var = "API_KEY"\nheader = "X-Key"')}
    ${endpoint("feed", `ws://127.0.0.1:${api.port}/feed`, 'secret = "api"')}`;
  const project = new Project({ "runtime.toml": await scripted("caller", script, grants) });
  project.env.API_KEY = FROM_ENV;
  expect((await project.akshi(["secret", "set", "api", FROM_VAULT])).code).toBe(2);
  await project.json(["secret", "set", "api"], { input: `${FROM_VAULT}\n` });

  const run = await project.once(["-vv"]);
  const clean = JSON.stringify([REDACTED, `before ${ENCODINGS.map(() => REDACTED).join(" ")} after`]);
  const binary = JSON.stringify([
    REDACTED,
    Buffer.concat([Buffer.of(0xff, 0), Buffer.from(REDACTED)]).toString("base64"),
  ]);
  expect(run.said("caller")).toEqual([
    clean,
    clean,
    clean,
    binary,
    expect.stringMatching(/^endpoint_denied: /),
    `hello Bearer ${REDACTED}`,
  ]);
  expect(api.requests.slice(0, 2).map(({ headers }) => headers["x-key"] ?? headers.authorization)).toEqual([
    `Bearer ${FROM_VAULT}`,
    FROM_ENV,
  ]);

  const printed = await Promise.all(
    [
      ["audit", "export"],
      ["secret", "list"],
      ["grants"],
      ["policy", "effective", "caller"],
      ["config-check", "--test-endpoints"],
    ].map((args) => project.akshi(args)),
  );
  expect(printed.at(-1).stdout).toContain("HTTP 200");
  const everything = [
    JSON.stringify([run, printed.map(({ stdout, stderr }) => stdout + stderr)]),
    ...filesUnder(project.dir).map((file) => readFileSync(project.path(file), "latin1")),
  ];
  const forms = [FROM_VAULT, FROM_ENV].flatMap((secret) => ENCODINGS.map((encode) => encode(secret)));
  expect(forms.filter((form) => everything.some((text) => text.includes(form)))).toEqual([]);
});

it("revokes a grant at once and across restarts, with a receipt for each refusal", async () => {
  const api = await httpServer();
  const grants = `tick_interval_ms = 20\ncapabilities = ["http"]\n${endpoint("api", api.url, 'secret_env_var = "API_KEY"')}`;
  const project = new Project({
    ".env": `API_KEY=${FROM_ENV}`,
    "runtime.toml": await scripted("caller", `attempt(() => ctx.httpFetch("${api.url}").body)`, grants),
  });
  const node = await project.start();
  await until(() => api.requests.length > 0);
  expect(await node.api("broker/grants/caller/api/revoke", {})).toMatchObject({ status: "revoked" });
  await until(async () => (await node.said("caller")).at(-1)?.includes("akshi grants restore caller api"));
  await node.stop();
  const before = api.requests.length;
  expect((await project.once()).said("caller")[0]).toMatch(/^endpoint_denied: /);
  expect(api.requests).toHaveLength(before);
  expect((await project.json(["audit", "export"])).receipts.at(-1)).toMatchObject({
    kind: "denial",
    error: { code: "endpoint_denied" },
  });
  await project.json(["grants", "restore", "caller", "api"]);
  expect((await project.once()).said("caller")).toEqual(["ok"]);
});

const secrets = fc
  .string({ unit: "grapheme-ascii", minLength: 12, maxLength: 60 })
  .filter((text) => new Set(text).size > 6);
const filler = fc.string({ unit: fc.constantFrom(..."é😀\n¡日"), maxLength: 20 });
const knowing = (secret) => {
  const redactor = new Redactor();
  redactor.add(secret);
  return redactor;
};

it("removes any secret in any encoding, and nothing around it, however the text is split", () => {
  const property = fc.property(
    secrets,
    fc.constantFrom(...ENCODINGS),
    filler,
    filler,
    fc.integer({ min: 1, max: 9 }),
    (secret, encode, before, after, size) => {
      const redactor = knowing(secret);
      const text = before + encode(secret) + after;
      expect(redactor.text(text)).toBe(before + REDACTED + after);
      expect(redactor.text(before + after)).toBe(before + after);
      let streamed = "";
      const stream = redactor.stream((piece) => (streamed += piece));
      for (let at = 0; at < text.length; at += size) stream.write(text.slice(at, at + size));
      stream.end();
      // A match that was whole before its last characters came leaves those: padding, or part of one escape.
      expect(streamed.startsWith(before + REDACTED) && streamed.endsWith(after)).toBe(true);
      expect(streamed.length).toBeLessThanOrEqual((before + REDACTED + after).length + 7);
    },
  );
  fc.assert(property, seeded(100));
});

it("removes a secret at any offset inside longer base64", () => {
  const property = fc.property(
    secrets,
    fc.string({ maxLength: 9 }),
    fc.string({ maxLength: 9 }),
    (secret, before, after) => {
      const left = knowing(secret)
        .text(base64(before + secret + after))
        .replace(REDACTED, "");
      expect(left.length).toBeLessThanOrEqual(Math.ceil(((before + after).length * 4) / 3) + 5);
    },
  );
  fc.assert(property, seeded(100));
});

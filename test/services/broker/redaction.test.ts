import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, it } from "vitest";
import { WebSocketServer } from "ws";
import { REDACTED, Redactor } from "../../../runtime/base/common/redactor.ts";
import { removeAcross } from "../../../runtime/base/common/split-secrets.ts";
import { scripted } from "../../support/guests.ts";
import { Project } from "../../support/project.ts";
import { seeded } from "../../support/seed.ts";
import { endpoint, httpServer } from "../../support/server.ts";

const SECRET = "sk-5b1e77a09c44d2f8";
const HALVES = [SECRET.slice(0, 9), SECRET.slice(9)];

it("refuses a call that holds a secret, alters no other, and records each removal", async () => {
  const [own, other] = await Promise.all(
    [1, 2].map(() => httpServer((_request, response) => response.end("guessed-0123 production"))),
  );
  const script = `const secret = ${JSON.stringify(HALVES)}.join("");
    attempt(() => ctx.fsWrite("out/production.txt", "production guessed-0123"));
    attempt(() => ctx.fsWrite("out/leak.txt", "key " + secret));
    attempt(() => ctx.httpRequest("POST", "${own.url}", {}, secret));
    attempt(() => ctx.fsWrite("out/settings.ini", ctx.fsRead("out/settings.ini") + "more"));
    attempt(() => ctx.httpFetch("${own.url}").body);
    attempt(() => ctx.httpFetch("http://localhost:${other.port}").body);
    say("logged " + secret);`;
  const grants = `capabilities = ["filesystem", "http"]\nfilesystem.writable_paths = ["out"]
    ${endpoint("own", own.url, 'secret_env_var = "KEY"\nheaders = { x-app-key = "guessed-0123", x-author = "production" }')}
    ${endpoint("other", `http://localhost:${other.port}`, "allow_private = true")}`;
  const project = new Project({
    "runtime.toml": `telemetry.otel_headers.x-scope-orgid = "production"\n${await scripted("agent", script, grants)}`,
    ".env": `KEY=${SECRET}`,
    "out/settings.ini": `key=${SECRET}\n`,
  });
  const refused = expect.stringMatching(/^policy_denied: the arguments of .* hold one of the node's secrets/);
  expect((await project.once()).said("agent")).toEqual([
    "null",
    refused,
    refused,
    expect.stringMatching(/^conflict: .*it holds a secret/),
    `${REDACTED} production`,
    "guessed-0123 production",
    `logged ${REDACTED}`,
  ]);
  expect(project.read("out/production.txt")).toBe("production guessed-0123");
  expect(project.read("out/settings.ini")).toBe(`key=${SECRET}\n`);
  expect([existsSync(project.path("out/leak.txt")), own.requests.length]).toEqual([false, 1]);
  const { receipts } = await project.json(["audit", "export"]);
  expect(
    receipts
      .filter(({ facts }) => facts?.secrets_removed)
      .map(({ action, outcome }) => `${action} ${outcome}`),
  ).toEqual([
    "files.write denied",
    "host.http-request denied",
    "files.read ok",
    "host.http-request ok",
    "host.log ok",
  ]);
  expect((await project.json(["replay", "--agent", "agent"])).identical).toBe(true);
});

it("removes a secret that is split over a stream's events or a channel's messages", async () => {
  const deltas = HALVES.map((delta) => JSON.stringify({ type: "text", delta }));
  const api = await httpServer((_request, response) =>
    response
      .writeHead(200, { "content-type": "text/event-stream" })
      .end(deltas.map((one) => `data: ${one}\n\n`).join("")),
  );
  new WebSocketServer({ server: api.server }).on("connection", async (socket) => {
    socket.send(`key ${HALVES[0]}`);
    await sleep(30);
    for (const message of [`${HALVES[1]} end.`, ...deltas, ...SECRET, "."]) socket.send(message);
  });
  const script = `say(ctx.httpFetch("${api.url}").body);
    const all = []; while (all.at(-1) !== ".") all.push(ctx.wsReceive("feed")); say(all);`;
  const grants = `capabilities = ["http", "websocket"]\n${endpoint("api", api.url)}${endpoint("feed", `ws://127.0.0.1:${api.port}`, 'secret_env_var = "KEY"')}`;
  const run = await new Project({
    "runtime.toml": await scripted("reader", script, grants),
    ".env": `KEY=${SECRET}`,
  }).once();
  const delta = JSON.stringify({ type: "text", delta: REDACTED });
  expect(run.said("reader")).toEqual([
    `data: ${delta}\n\n`.repeat(2),
    JSON.stringify([
      `key ${REDACTED}`,
      `${REDACTED} end.`,
      delta,
      delta,
      ...[...SECRET].map(() => REDACTED),
      ".",
    ]),
  ]);
});

it("removes nothing else, wherever the cuts fall", () => {
  const redactor = new Redactor();
  redactor.add(SECRET);
  const word = fc.stringMatching(/^[g-r ]{0,20}$/);
  const property = fc.property(word, word, fc.uniqueArray(fc.nat(60)), (before, after, cuts) => {
    const text = before + SECRET + after;
    const ends = [0, ...cuts.sort((a, b) => a - b), 99];
    const messages = ends.slice(1).map((end, index) => text.slice(ends[index], end));
    const clean = removeAcross(redactor, messages).map((one) => redactor.text(one));
    expect(clean.join("").replaceAll(REDACTED, "")).toBe(before + after);
  });
  fc.assert(property, seeded());
});

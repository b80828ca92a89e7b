// Prints the same on Node and in the sandbox. SERVER is the test's own.
import assert from "node:assert";
import { AsyncLocalStorage } from "node:async_hooks";
import { createHash, createHmac, randomUUID } from "node:crypto";
import EventEmitter, { once } from "node:events";
import fs from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import http from "node:http";
import path from "node:path";
import { Readable, Transform } from "node:stream";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { format, isDeepStrictEqual, promisify } from "node:util";

const server = process.env.SERVER;
async function check(name, work) {
  try {
    console.log(name, await work());
  } catch (error) {
    console.log(name, "throws", error.code ?? error.name);
  }
}

await check("order", async () => {
  const seen = [];
  await sleep(1);
  await new Promise((resolve) =>
    setImmediate(() => {
      setTimeout(() => seen.push("timer"), 1);
      setTimeout(resolve, 150);
      clearTimeout(setTimeout(() => seen.push("cleared")));
      (async () => (await null, seen.push("await"), await Promise.resolve(), seen.push("await again")))();
      Promise.resolve(1)
        .then(() => seen.push("then"))
        .finally(() => seen.push("finally"));
      new Promise((settle) => settle(Promise.resolve())).then(() => seen.push("adopted"));
      queueMicrotask(() => seen.push("microtask"));
      process.nextTick(() => seen.push("next tick"));
    }),
  );
  return seen.join();
});
await check("combinators", async () => [
  await Promise.allSettled([1, Promise.reject(2), { then: (resolve) => resolve(3) }]),
  await Promise.any([Promise.reject(1), sleep(1, "any")]),
  await Promise.race([sleep(200, "slow"), sleep(1, "quick")]),
]);
await check("subclass", async () => {
  class Own extends Promise {}
  return [
    Own.resolve(1).then(String) instanceof Own,
    await Own.all([1]),
    Promise.resolve(4),
    String(Promise.resolve()),
  ];
});
await check("generator", async () => {
  const numbers = (async function* () {
    yield await sleep(2, 1);
    yield* [2];
  })();
  return Promise.all([numbers.next(), numbers.next(), numbers.next()]);
});
await check("context", () => {
  const storage = new AsyncLocalStorage();
  const inside = (id) =>
    storage.run(id, async () => (await sleep(5 - id), await fetch(server), storage.getStore()));
  return Promise.all([inside(1), inside(2), storage.getStore()]);
});
await check("interval", async () => {
  let count = 0;
  await new Promise((resolve) => {
    const timer = setInterval(() => ++count === 3 && resolve(clearInterval(timer)), 1);
  });
  setInterval(() => console.log("never"), 100_000).unref();
  return count;
});
await check("fetch", async () => {
  const response = await fetch(new URL("/echo?a=é", server), {
    method: "post",
    body: '"héllo ✓"',
    headers: { "X-A": "1" },
  });
  const { status, statusText, ok, headers } = response;
  return [
    status,
    statusText,
    ok,
    headers.get("x-seen"),
    await response.clone().json(),
    await response.text(),
    response.bodyUsed,
  ];
});
await check("bytes", async () => new Uint8Array(await (await fetch(`${server}/bytes`)).arrayBuffer()));
await check("read twice", async () => {
  const response = await fetch(server);
  return [await response.text(), await response.text()];
});
await check("redirect", async () => {
  const [followed, manual] = await Promise.all(
    ["follow", "manual"].map((redirect) => fetch(`${server}/move`, { redirect })),
  );
  return [followed.status, followed.body, followed.redirected, manual.status, manual.headers.get("location")];
});
await check("cookies", async () => (await fetch(`${server}/cookies`)).headers.getSetCookie());
await check("form", async () => {
  const body = new FormData();
  body.append("a", "é\n");
  body.append("file", new Blob(["x", new Uint8Array([121])], { type: "text/plain" }), 'a"b.txt');
  const form = await (await fetch(`${server}/echo`, { method: "PUT", body })).formData();
  return [form.get("a"), form.get("file").name, form.get("file").type, await form.get("file").text()];
});
await check("stream", async () => {
  const stop = new AbortController();
  const { body } = await fetch(`${server}/endless`, { signal: stop.signal });
  for await (const piece of body.pipeThrough(new TextDecoderStream())) stop.abort(console.log(piece.trim()));
});
await check("timeout", () => fetch(`${server}/silent`, { signal: AbortSignal.timeout(20) }));
await check("broken", () => fetch(`${server}/broken`));
await check("many", async () => {
  const all = await Promise.all(
    Array.from({ length: 70 }, (_, body) => fetch(`${server}/echo`, { method: "POST", body })),
  );
  return (await Promise.all(all.map((response) => response.json()))).reduce((a, b) => a + b);
});
await check("http", async () => {
  const [response] = await once(http.request(`${server}/echo`, { method: "POST" }).end("sent"), "response");
  return [response.statusCode, await text(response)];
});
await check("headers", () => [
  ...new Headers([
    ["B", " 1 "],
    ["a", "2"],
    ["b", "3"],
  ]),
]);
await check("clone", () =>
  structuredClone({ map: new Map([[1, new Set([new Date(0)])]]), bytes: new Uint8Array(2), pattern: /a/g }),
);
await check("digests", async () => [
  Buffer.from(await crypto.subtle.digest("SHA-256", new TextEncoder().encode("é"))).toString("base64url"),
  createHash("md5").update("a").update(Buffer.from("62", "hex")).digest("hex"),
  createHmac("sha1", "key").update("é").digest("base64"),
  randomUUID().length,
  crypto.randomUUID()[14],
]);
await check("modules", async () => [
  path.join("a", "../b", "c.txt"),
  format("%s %d %o", "a", 1.5, { b: null }),
  isDeepStrictEqual({ a: [1] }, { a: [1] }),
  isDeepStrictEqual([1], ["1"]),
  await promisify((done) => done(null, "done"))(),
  new EventEmitter().on("a", assert.ok).emit("a", true),
]);
await check("assert", () => assert.strictEqual(1, 2));
await check("files", async () => {
  fs.mkdirSync("files/inner", { recursive: true });
  await writeFile(path.resolve("files/a.txt"), "é");
  fs.appendFileSync("files/a.txt", "!");
  const upper = new Transform({
    transform: (chunk, _encoding, done) => done(null, String(chunk).toUpperCase()),
  });
  await pipeline(Readable.from(["a", "b"]), upper, fs.createWriteStream("files/inner/b.txt"));
  const seen = [
    await readFile("files/a.txt", "utf8"),
    fs.readFileSync("files/inner/b.txt").toString(),
    fs.readdirSync("files"),
  ];
  seen.push(fs.statSync("files/a.txt").size, fs.statSync("files/inner").isDirectory());
  fs.unlinkSync("files/a.txt");
  return [...seen, fs.existsSync("files/a.txt")];
});
await check("no file", () => readFile("files/none"));
process.once("unhandledRejection", (reason) => console.log("unhandled", reason));
Promise.reject("by anyone");
setTimeout(() => process.stdout.write("after the last line\n"), 5);
process.on("exit", (code) => console.log("exit", code));

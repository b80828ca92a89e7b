import { once } from "node:events";
import { expect, it } from "vitest";
import { WebSocketServer } from "ws";
import { BROKER_LIMITS } from "../../runtime/base/limits/broker.ts";
import { onCleanUp } from "../support/project.ts";
import { endpoint, httpServer } from "../support/server.ts";
import { refusal, refused, startProbe, text, times, tryLimits } from "./trials.ts";

const { maxMessageBytes, maxSecretChars, minSecretChars } = BROKER_LIMITS;
const server = await httpServer(({ url, headers, body }, response) =>
  response.end(JSON.stringify({ url: url.length, body: body.length, ...headers })),
);
server.server.maxHeaderSize = 2 * BROKER_LIMITS.maxHeaderChars;

/** It answers a number with that many bytes, and anything else with its size. */
const sockets = new WebSocketServer({ host: "127.0.0.1", port: 0 }).on("connection", (socket) =>
  socket.on("message", (data) => socket.send(Number(data) ? text(Number(data)) : String(data.length))),
);
await once(sockets, "listening");
onCleanUp(() => sockets.close());

const node = await startProbe(
  ["http", "websocket"],
  endpoint("api", server.url) +
    endpoint("signed", `${server.url}/signed`, 'secret = "key"') +
    endpoint("ws", `ws://127.0.0.1:${sockets.address().port}`),
);
const inTick = (script: string) => node.inTick(`const url = "${server.url}"; ${script}`);

const key = (n: number) => times(n, (index) => ((index * index + (index >> 5)) % 36).toString(36)).join("");
const storeAndUse = async (n: number) =>
  (await node.project.command(["secret", "set", "key"], () => null, { input: key(n) })) ??
  ((await inTick('ctx.httpFetch(url + "/signed").body')(n)).includes(key(n).slice(0, 20))
    ? "the agent saw it"
    : server.requests.at(-1).headers.authorization.length - "Bearer ".length);

tryLimits(
  {
    "a URL": refused(
      BROKER_LIMITS.maxUrlChars,
      inTick('ctx.httpFetch(url + "/" + text(n - url.length - 1)).json().url + url.length'),
      "Shorten",
    ),
    "a request's headers": refused(
      BROKER_LIMITS.maxHeaderChars,
      inTick('ctx.httpRequest("GET", url, { a: text(n - 8) }).json().a.length + 8'),
      "Shorten",
    ),
    "a request's body": [
      BROKER_LIMITS.maxRequestChars,
      inTick('ctx.httpRequest("POST", url, {}, text(n)).json().body'),
      refusal(BROKER_LIMITS.maxRequestChars, "Shorten"),
      // Any more is stopped first by the limit on a host call.
      1.5 * BROKER_LIMITS.maxRequestChars,
    ],
    "a message that is sent": refused(
      maxMessageBytes,
      inTick('ctx.wsSend("ws", "é".repeat(n / 2) + text(n % 2)); Number(ctx.wsReceive("ws"))'),
      "Split",
    ).concat(2 * maxMessageBytes),
    "a message that arrives": refused(
      maxMessageBytes,
      inTick('ctx.wsSend("ws", String(n)); ctx.wsReceive("ws").length'),
      "smaller",
      "upstream_error",
    ),
    "the shortest credential": [
      minSecretChars,
      storeAndUse,
      refusal(minSecretChars, "Nothing was stored", "invalid_argument"),
      1,
    ],
    "the longest credential": refused(maxSecretChars, storeAndUse, "Nothing was stored", "invalid_argument"),
  },
  node,
);

it("connects again after a message that was too large", async () => {
  expect(await node.run('ctx.wsSend("ws", "3"); ctx.wsReceive("ws")')).toBe("xxx");
});

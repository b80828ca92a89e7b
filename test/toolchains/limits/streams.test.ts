/** What comes too fast, or waits for a slow reader: requests, streams, WebSockets, notices and spans. */
import { once } from "node:events";
import { get } from "node:http";
import { expect, it } from "vitest";
import { WebSocketServer } from "ws";
import { API_LIMITS } from "../../../runtime/base/limits/api.ts";
import { BROKER_LIMITS } from "../../../runtime/base/limits/broker.ts";
import { AGENT_LIMITS, CONTROL_LIMITS } from "../../../runtime/base/limits/node.ts";
import { NOTIFY_LIMITS } from "../../../runtime/base/limits/notify.ts";
import { capped, CUT, refused, startProbe, text, times, tryLimits } from "../../limits/trials.ts";
import { scripted } from "../../support/guests.ts";
import { onCleanUp, TOKEN, until } from "../../support/project.ts";
import { endpoint, httpServer } from "../../support/server.ts";

const { maxQueuedMessages, maxQueuedChars } = BROKER_LIMITS;
const MB = 2 ** 20;

const sockets = new WebSocketServer({ host: "127.0.0.1", port: 0 });
await once(sockets, "listening");
onCleanUp(() => (sockets.clients.forEach((socket) => socket.terminate()), sockets.close()));
const node = await startProbe(["websocket"], endpoint("ws", `ws://127.0.0.1:${sockets.address().port}`));

async function connected() {
  await node.run('ctx.wsSend("ws", "hello")');
  return until(() => [...sockets.clients].findLast(({ readyState }) => readyState === 1));
}

/** Sends messages while the agent is idle, and gives how much it then reads. */
async function unread(count: number, chars: number) {
  const socket = await connected();
  times(count, () => socket.send(text(chars)));
  // The node answers a ping only after it has taken all that came before.
  await new Promise((resolve) => socket.once("pong", resolve).once("close", resolve).ping());
  return node.run(`times(${count}, () => ctx.wsReceive("ws").length).reduce((a, b) => a + b)`);
}

/** The notices that a webhook gets for these findings, in its messages. */
async function notified(findings: object[], channel = "webhook") {
  let up = false;
  const messages = [];
  const server = await httpServer(({ body }, response) => {
    if (up) messages.push(JSON.parse(body));
    response.writeHead(up ? 200 : 503).end();
  });
  const config = `[channels.${channel}]\nenabled = true\nwebhook_url = "${server.url}"\ndigest_secs = 0.1`;
  const sender = await capped({ "runtime.toml": config }).start();
  const all = findings.map((fields, at) => ({
    agent: "a",
    severity: "critical",
    title: `t${at}`,
    ...fields,
  }));
  while (all.length > 0) await sender.api("findings", all.splice(0, AGENT_LIMITS.maxPerReport));
  up = true;
  await until(() => messages.length > 0);
  const { stderr } = await sender.stop();
  return { stderr, messages };
}
const firstNotices = async (findings) => (await notified(findings)).messages[0].notices;

/** The spans of host calls that a collector gets. Protobuf leaves their names as they are. */
async function spans(calls: number) {
  const collector = await httpServer((_request, response) => void response.end());
  const agent = await scripted(
    "a",
    `for (let n = 0; n < ${calls}; n++) ctx.randomBytes(1)`,
    "fuel_limit = 0",
  );
  await capped({
    "runtime.toml": `telemetry = { otel_endpoint = "${collector.url}", otel_protocol = "http" }\n${agent}`,
  }).once();
  return collector.requests.flatMap(({ body }) => body.match(/execute_tool (host|tick)\./g) ?? []).length;
}

tryLimits(
  {
    "unread messages": refused(maxQueuedMessages, (n) => unread(n, 1), "Read more often"),
    "unread text": refused(maxQueuedChars, (n) => unread(n / MB, MB), "Read more often"),
    "unsent text": refused(
      maxQueuedChars,
      async (n) => {
        const socket = await connected();
        let arrived = 0;
        socket.on("message", (data) => (arrived += data.length === MB ? MB : 0)).pause();
        const error = await node.run(`times(${n / MB}, () => ctx.wsSend("ws", text(${MB}))); null`);
        socket.resume();
        return error ?? until(() => arrived === n && n);
      },
      "more slowly",
    ),
    "a notice's title": [
      NOTIFY_LIMITS.maxTitleChars,
      async (n) => (await firstNotices([{ title: text(n) }]))[0].title.length,
      CUT,
    ],
    "a notice's detail": [
      NOTIFY_LIMITS.maxDetailChars,
      async (n) => (await firstNotices([{ detail: text(n) }]))[0].detail.length,
      CUT,
    ],
    "notices in a message": [
      NOTIFY_LIMITS.maxPerWebhook,
      async (n) => (await firstNotices(Array(n).fill({}))).length,
      CUT,
    ],
    "notices in a digest": [
      NOTIFY_LIMITS.maxListed,
      async (n) =>
        (await notified(Array(n).fill({}), "slack")).messages[0].text.match(/\[critical\]/g).length,
      CUT,
    ],
    "notices that wait": [
      NOTIFY_LIMITS.maxQueued,
      async (n) => {
        const { messages, stderr } = await notified(Array(n).fill({}));
        expect(stderr.includes("new ones are dropped")).toBe(n > NOTIFY_LIMITS.maxQueued);
        return new Set(messages.flatMap(({ notices }) => notices.map(({ title }) => title))).size;
      },
      CUT,
    ],
    "spans of a tick": [NOTIFY_LIMITS.maxSpansPerTick, (n) => spans(n - 1), CUT],
  },
  node,
);

it("lets a logged-in browser send its larger burst, and no more", async () => {
  const limited = await capped({ "runtime.toml": "dashboard.rate_limit_burst = 1" }).start([], {
    env: { AKSHI_DASHBOARD_RATE_LIMIT: "1" },
  });
  const [cookie] = (await limited.request("login", { body: { token: TOKEN } })).headers
    .getSetCookie()[0]
    .split(";");
  const { sessionRateFactor } = API_LIMITS;
  const answers = await Promise.all(
    times(4 * sessionRateFactor, () => fetch(`${limited.url}/api/v1/status`, { headers: { cookie } })),
  );
  expect(answers.filter(({ ok }) => ok)).toHaveLength(sessionRateFactor);
  expect((await answers.find(({ ok }) => !ok).json()).detail).toContain("raise [dashboard] rate_limit");
});

/** Raises about `bytes` of events, and gives how many. */
async function raise(agent: string, bytes: number) {
  const detail = text(AGENT_LIMITS.maxDetailChars - 1000);
  const count = bytes / AGENT_LIMITS.maxDetailChars;
  for (let at = 0; at < count; at++)
    await node.api("findings", { agent, severity: "info", title: `t${at}`, detail });
  return count;
}

it("keeps events for a stream's slow reader, and drops one that is far behind", async () => {
  const read = async (bytes: number) => {
    const headers = { authorization: `Bearer ${TOKEN}` };
    const [response] = await once(get(`${node.url}/api/v1/events?types=finding`, { headers }), "response");
    const count = await raise("streamed", bytes);
    let seen = "";
    try {
      for await (const chunk of response) if ((seen += chunk).includes(`"t${count - 1}"`)) break;
      return seen.match(/^event: finding/gm).length === count;
    } catch {
      return "dropped";
    }
  };
  const { maxStreamBufferBytes } = API_LIMITS;
  expect([await read(maxStreamBufferBytes), await read(8 * maxStreamBufferBytes)]).toEqual([true, "dropped"]);
});

it("loses nothing for a command that follows findings, however far behind it falls", async () => {
  await node.api("findings", { agent: "followed", severity: "info", title: "first" });
  const { child, output, done } = node.project.spawn([
    "findings",
    "--follow",
    "--json",
    "--agent",
    "followed",
  ]);
  const printed = (lines: number) =>
    until(() => output.stdout.split("\n").length === lines + 1, `${lines} lines`, 20_000);
  let lines = 1;
  for (const bytes of [CONTROL_LIMITS.maxBufferedBytes, 4 * CONTROL_LIMITS.maxBufferedBytes]) {
    await node.api("findings", { agent: "followed", severity: "info", title: "live" });
    await printed(++lines);
    child.kill("SIGSTOP");
    lines += await raise("followed", bytes);
    child.kill("SIGCONT");
    await printed(lines);
  }
  await node.api("findings", { agent: "followed", severity: "info", title: "last" });
  await printed(lines + 1);
  expect(output.stderr).toBe("");
  await node.stop();
  expect((await done).stderr).toContain("The node has stopped.");
});

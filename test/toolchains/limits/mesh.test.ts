import { generateKeyPairSync, randomUUID } from "node:crypto";
import { once } from "node:events";
import { connect } from "node:tls";
import { expect, it } from "vitest";
import { Identity } from "../../../runtime/record/identity/identity.ts";
import { JOURNAL_LIMITS } from "../../../runtime/base/limits/journal.ts";
import { MESH_LIMITS } from "../../../runtime/base/limits/mesh.ts";
import { readAnnouncement } from "../../../runtime/services/mesh/announcement.ts";
import { Dialer } from "../../../runtime/services/mesh/dialer.ts";
import { toEnvelope } from "../../../runtime/services/mesh/envelope.ts";
import { MESH_PATH } from "../../../runtime/services/mesh/protocol.ts";
import { Refusals } from "../../../runtime/services/mesh/refusals.ts";
import { tlsOptionsOf } from "../../../runtime/services/mesh/tls.ts";
import { capped, CUT, refused, text, times, tryLimits } from "../../limits/trials.ts";
import { authorOf, journalOn, meshOf, peer, site, texts } from "../../services/mesh/nodes.ts";
import { scripted } from "../../support/guests.ts";
import { onCleanUp, until } from "../../support/project.ts";

const { maxWriters, maxWritersPerNode, maxPayloadChars } = MESH_LIMITS;
const newIdentity = () => new Identity(generateKeyPairSync("ed25519").privateKey);
const [here, friend] = [await site("here"), await site("friend")];
const others = times(Math.ceil(maxWriters / maxWritersPerNode) + 1, newIdentity);
here.env.NODE_OPTIONS = capped().env.NODE_OPTIONS;
here.write(
  "runtime.toml",
  meshOf(here, "", 3600) +
    peer(friend, "") +
    others.map(({ node }, at) => peer({ name: `p${at}`, did: node.did }, "")).join("") +
    (await scripted("idle", "", 'capabilities = ["a2a"]\ntick_interval_secs = 3600')),
);
const node = await here.start();
const tls = await tlsOptionsOf(friend.identity.node);
const dialer = new Dialer(here.did, tls, () => [here.address]);
onCleanUp(() => dialer.hangUp());

const call = (name, message, measure) => dialer.call(name, message).then(measure, ({ message }) => message);
const told = (limit: number, attempt, fix: string) => refused(limit, attempt, fix, "the peer says");
function envelopes(identity: Identity, entries: [agent: string, text: string][]) {
  const journal = journalOn(":memory:", identity);
  for (const [agent, entry] of entries) journal.append(authorOf(agent), entry);
  const { store } = journal;
  return store
    .select("true ORDER BY e.id", [], Infinity)
    .map((row) => toEnvelope(row, store.writer(row.writer)));
}
async function open() {
  const socket = connect({ ...tls, host: "127.0.0.1", port: here.port, rejectUnauthorized: false });
  await once(socket, "secureConnect");
  return socket.on("error", () => undefined);
}
const head = (length: number) =>
  `POST ${MESH_PATH}compare HTTP/1.1\r\nhost: a\r\nexpect: 100-continue\r\ncontent-length: ${length}\r\n\r\n`;

tryLimits(
  {
    connections: [
      MESH_LIMITS.maxConnections,
      async (n) => {
        const sockets = [];
        for (let tried = 0; tried < n; tried++) await open().then((socket) => sockets.push(socket), String);
        await Promise.all(sockets.map((socket) => socket.destroyed || once(socket.resume().end(), "close")));
        return sockets.length;
      },
      CUT,
      1.25 * MESH_LIMITS.maxConnections,
    ],
    "requests of one peer": [
      MESH_LIMITS.maxRequestsPerPeer,
      async (n) => {
        const body = '{"digest":""}';
        const requests = [];
        for (let sent = 0; sent < n; sent++) {
          const request = { socket: await open(), answer: "" };
          request.socket.on("data", (data) => (request.answer += data)).write(head(body.length));
          await until(() => request.answer);
          requests.push(request);
        }
        for (const { socket } of requests) socket.write(body);
        await until(() => requests.every(({ answer }) => answer.endsWith("}")));
        for (const { socket } of requests) socket.destroy();
        return requests.find(({ answer }) => !answer.includes(" 200 "))?.answer ?? n;
      },
      new RegExp(`rate_limited.*${MESH_LIMITS.maxRequestsPerPeer}.*Try again`),
    ],
    "a message": told(
      MESH_LIMITS.maxMessageBytes,
      (n) => call("compare", { digest: "", pad: text(n - '{"digest":"","pad":""}'.length) }, () => n),
      "Send less",
    ),
    "envelopes in a message": told(
      MESH_LIMITS.maxEnvelopes,
      (n) => {
        const all = envelopes(
          friend.identity,
          times(MESH_LIMITS.maxEnvelopes, () => [`many${n}`, "t"]),
        );
        return call("push", { holdings: [], envelopes: times(n, (at) => all[at] ?? null) }, async () => {
          const { entries } = await node.api(`journal?topic=many${n}&limit=1`);
          return entries[0].seq;
        });
      },
      "Use fewer",
    ),
    "tasks in a message": told(
      MESH_LIMITS.maxTasks,
      (n) => {
        const send = times(n, () => ({
          id: randomUUID(),
          from: "a",
          to: "idle",
          input: "1",
          depth: 0,
          timeout_ms: null,
        }));
        return call(
          "tasks",
          { send, ask: [], cancel: [], reports: [] },
          async () => (await node.api("a2a/tasks")).length,
        );
      },
      "Use fewer",
    ),
    "addresses that a node announces": [
      MESH_LIMITS.maxAddresses,
      (n) => {
        const addresses = times(n, (at) => `127.0.0.1:${at + 1}`);
        const fields = {
          type: "akshi.mesh.announcement.v1",
          did: friend.did,
          name: "f",
          addresses,
          issued: 1,
        };
        const bytes = Buffer.from(JSON.stringify(friend.identity.node.seal(fields)));
        return readAnnouncement(friend.did, bytes)?.addresses.length ?? "ignored";
      },
      /^ignored$/,
    ],
    "refusals that are logged": [
      MESH_LIMITS.maxRefusalsLoggedPerMinute,
      (n) => {
        const logged = [];
        const refusals = new Refusals((message) => logged.push(message));
        times(n, (at) => refusals.note("a message", String(at)));
        return refusals.count === n && logged.length;
      },
      CUT,
    ],
  },
  node,
);

it("takes the entry with the longest payload that an agent can write, and refuses a longer payload", async () => {
  const entry = "\u0001".repeat(JOURNAL_LIMITS.maxEntryChars);
  const [longest] = envelopes(friend.identity, [["long", entry]]);
  await dialer.call("push", {
    holdings: [],
    envelopes: [{ ...longest, payload: text(4 * maxPayloadChars) }, longest],
  });
  expect(await texts(node, "long")).toEqual([entry]);
  expect((await node.said("akshi")).join()).toContain(`the limit is ${maxPayloadChars}`);
});

it("takes writers up to the limit for one node, and then for all", async () => {
  const before = (await node.api("journal/topics")).topics.length;
  const taken = [];
  for (const [at, identity] of others.entries()) {
    const all = envelopes(
      identity,
      times((at === 0 ? 2 : 1) * maxWritersPerNode, (index) => [`w${at}-${index}`, "t"]),
    );
    taken[at] = 0;
    while (all.length > 0)
      taken[at] += (await node.api("sync/envelopes", { envelopes: all.splice(0, 1024) })).accepted;
  }
  expect([taken[0], taken.at(-1)]).toEqual([maxWritersPerNode, 0]);
  expect(taken.reduce((sum, count) => sum + count, before)).toBe(maxWriters);
  expect((await node.said("akshi")).join()).toContain("no room for another writer");
});

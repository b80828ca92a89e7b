import { generateKeyPairSync } from "node:crypto";
import { expect, it } from "vitest";
import { Identity } from "../../../runtime/record/identity/identity.ts";
import { toEnvelope } from "../../../runtime/services/mesh/envelope.ts";
import { takeIn } from "../../../runtime/services/mesh/intake.ts";
import { Trust } from "../../../runtime/services/mesh/trust.ts";
import { authorOf, journalOn } from "./nodes.ts";

const newIdentity = () => new Identity(generateKeyPairSync("ed25519").privateKey);
const [self, friend, stranger] = [newIdentity(), newIdentity(), newIdentity()];

function envelopesBy(identity: Identity, ...texts: string[]) {
  const { store } = texts.reduce(
    (journal, text) => (journal.append(authorOf("log"), text), journal),
    journalOn(":memory:", identity),
  );
  return store.after("log", 0, 10).map((row) => toEnvelope(row, store.writer(row.writer)));
}

function receiver(entry = {}, agents = []) {
  const peer = { name: "friend", did: friend.node.did, topics: null, ...entry };
  const journal = journalOn(":memory:", self);
  const trust = new Trust({ agents, mesh: { peers: [peer] } }, self.node.did);
  return { journal, take: (envelopes) => takeIn(journal, trust, envelopes, peer) };
}

it.each([
  ["a topic that the peer may not write", friend, { topics: ["other"] }, [], /may not write/],
  [
    "a journal that has opted out",
    friend,
    {},
    [{ name: "log", journal: { topic: "log", syncs: false } }],
    /does not sync/,
  ],
  ["a stranger's entry that a peer relays", stranger, {}, [], /is not trusted/],
])("refuses %s", async (_what, author, entry, agents, why) => {
  const { journal, take } = receiver(entry, agents);
  expect((await take(envelopesBy(author, "text"))).refusals).toEqual([expect.stringMatching(why)]);
  expect(journal.store.writers()).toEqual([]);
});

it("takes a stranger's entry from an introducer, but not one passed off as a friend's", async () => {
  const { take } = receiver({ introducer: true });
  const [envelope] = envelopesBy(stranger, "text");
  const posing = { ...envelope, writer: { ...envelope.writer, node: friend.node.did } };
  expect(await take([posing])).toMatchObject({
    accepted: 0,
    refusals: [expect.stringContaining("credential")],
  });
  expect(await take([envelope])).toMatchObject({ accepted: 1 });
});

it("keeps the first of two histories, even from their own author", async () => {
  const { journal, take } = receiver();
  await take(envelopesBy(friend, "first"));
  const { refusals } = await take(envelopesBy(friend, "rewritten", "and more"));
  expect(refusals).toEqual([
    expect.stringContaining("two histories"),
    expect.stringContaining("two histories"),
  ]);
  expect(journal.read("log", 0)).toMatchObject([{ payload: "first" }]);
});

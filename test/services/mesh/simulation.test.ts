/** The product's replicas and exchange, on a network and clocks that a seed controls. */
import { generateKeyPairSync } from "node:crypto";
import { expect, it } from "vitest";
import { Identity } from "../../../runtime/record/identity/identity.ts";
import { verifyTopic } from "../../../runtime/services/journal/verify.ts";
import { journalResponders, push, repair } from "../../../runtime/services/mesh/exchange.ts";
import { Refusals } from "../../../runtime/services/mesh/refusals.ts";
import { Replica } from "../../../runtime/services/mesh/replica.ts";
import { Trust } from "../../../runtime/services/mesh/trust.ts";
import { randomInts, SEED } from "../../support/seed.ts";
import { authorOf, journalOn } from "./nodes.ts";

const LOST = new Error("lost");

it(`five nodes converge through loss, repeats, reordering, partitions, skew and crashes (seed ${SEED})`, async () => {
  const numbers = randomInts(20_000, 9999);
  const below = (bound: number) => numbers.pop() % bound;
  const [refused, written, delayed] = [[], [], []];
  let [now, faulty, sides] = [0, true, [0, 0, 0, 0, 0]];
  const peers = [];
  const boot = (node) => {
    const trust = new Trust({ agents: [], mesh: { peers } }, node.did);
    const refusals = new Refusals((why) => refused.push(why));
    const config = { intervalMs: 1000, batchSize: 7 };
    node.replica = new Replica({ journal: node.journal, trust, refusals, config, elapsedMs: () => now });
  };
  for (let at = 0; at < 5; at++) {
    const identity = new Identity(generateKeyPairSync("ed25519").privateKey);
    const journal = journalOn(":memory:", identity, () => 1e12 + now + at * 3_600_000);
    peers.push({ at, name: `node${at}`, did: identity.node.did, topics: null, journal });
    boot(peers[at]);
  }
  // The first and the last never meet, so the others must relay.
  const apart = (from, to) => from === to || Math.abs(from.at - to.at) === 4;
  const exchange = async (from, to, repairs: boolean) => {
    const call = async (name, request) => {
      const deliver = () => {
        to.replica.heardFrom(from);
        return journalResponders(to.replica, () => true)[name](from, structuredClone(request));
      };
      if (faulty && (sides[from.at] !== sides[to.at] || below(8) === 0)) throw LOST;
      if (faulty && below(5) === 0) delayed.push(deliver);
      if (faulty && below(3) === 0) request.envelopes?.reverse();
      const response = await deliver();
      if (faulty && below(8) === 0) throw LOST;
      return response;
    };
    if (repairs) await repair(from.replica, to, call, false);
    while (await push(from.replica, to, call));
  };

  for (let step = 0; step < 600; step++, now += 50) {
    const [node, other, event] = [peers[below(5)], peers[below(5)], below(20)];
    if (event < 7)
      node.journal.append(authorOf("log"), `entry ${written.push(`entry ${written.length + 1}`)}`);
    else if (event === 7) sides = sides.map(() => below(2));
    else if (event === 8) boot(node);
    else if (event === 9) await delayed.splice(below(delayed.length || 1), 1)[0]?.();
    else if (!apart(node, other))
      await exchange(node, other, event > 15).catch((error) => expect(error).toBe(LOST));
  }
  faulty = false;
  for (let round = 0; round < 6; round++, now += 1000)
    for (const from of peers) for (const to of peers) if (!apart(from, to)) await exchange(from, to, true);

  const listed = ({ journal }, order) => journal.list({ topic: "log", since: 0, limit: 1000, order });
  const order = (node) => listed(node, "shared").map(({ payload }) => payload);
  expect(order(peers[0]).toSorted()).toEqual(written.toSorted());
  for (const node of peers) {
    expect(order(node)).toEqual(order(peers[0]));
    expect(node.journal.store.topics()).toEqual(peers[0].journal.store.topics());
    expect(listed(node, "seq").map(({ seq }) => seq)).toEqual(written.map((_text, at) => at + 1));
  }
  expect(await verifyTopic(peers[4].journal.store, "log")).toMatchObject({
    entries: written.length,
    segments: 5,
  });
  expect(refused).toEqual([]);
});

it("starts a new Automerge document after a thousand entries", async () => {
  const journal = journalOn(":memory:", new Identity(generateKeyPairSync("ed25519").privateKey));
  for (let n = 0; n < 1001; n++)
    journal.append(authorOf("log"), n % 500 ? "short" : "long \ud800".repeat(9000));
  expect(await verifyTopic(journal.store, "log")).toMatchObject({ entries: 1001, segments: 2 });
});

/** The two ends of a journal exchange, over any `Call`. */
import type { Peer } from "../../base/config/sections/mesh-peers.ts";
import type { Call, Holding, MessageName, RequestOf, ResponseOf } from "./protocol.ts";
import { type Replica, toHolding } from "./replica.ts";

/** Finds out how the peer stands, and fetches from one that cannot call. Equal journals cost one small message. */
export async function repair(replica: Replica, peer: Peer, call: Call, isFirst: boolean): Promise<void> {
  const writers = replica.writers();
  const { same, holdings } = await call("compare", { digest: replica.digest(writers) });
  if (same) replica.acknowledgeAll(peer, writers);
  if ((!same || isFirst) && writers.length > 0)
    replica.acknowledge(peer, (await call("offer", { holdings: writers.map(toHolding) })).answers);
  if (holdings) await fetchMissing(replica, peer, call, holdings);
}

async function fetchMissing(replica: Replica, peer: Peer, call: Call, holdings: Holding[]): Promise<void> {
  let answers = replica.answer(peer, holdings);
  for (let accepted = 1; accepted > 0;)
    ({ answers, accepted } = await replica.receiveBatch(peer, await call("pull", { answers })));
}

/** Sends one batch. True if it is worth going on. */
export async function push(replica: Replica, peer: Peer, call: Call): Promise<boolean> {
  const unasked = replica.arrears(peer).filter(({ wish }) => wish === null);
  if (unasked.length > 0)
    replica.acknowledge(peer, (await call("offer", { holdings: unasked.map(toHolding) })).answers);
  const before = new Map(replica.arrears(peer).map(({ id, held }) => [id, held]));
  const batch = replica.nextBatch(peer);
  if (batch.envelopes.length === 0) return false;
  const { answers } = await call("push", batch);
  // A writer that the peer will not move on with must not stand before the others in every batch.
  const stuck = new Set(answers.filter(({ writer, count }) => count === before.get(writer)));
  replica.acknowledge(
    peer,
    answers.map((answer) =>
      stuck.has(answer) && answer.wish === "send" ? { ...answer, wish: "wait" } : answer,
    ),
  );
  return answers.some(({ writer }) => before.has(writer));
}

type JournalMessage = "compare" | "offer" | "push" | "pull";
export type Responders<Names extends MessageName> = {
  [Name in Names]: (peer: Peer, request: RequestOf<Name>) => ResponseOf<Name> | Promise<ResponseOf<Name>>;
};

export function journalResponders(
  replica: Replica,
  canCall: (peer: Peer) => boolean,
): Responders<JournalMessage> {
  return {
    compare(peer, { digest }) {
      const writers = replica.writers();
      const same = digest === replica.digest(writers);
      if (same) replica.acknowledgeAll(peer, writers);
      return { same, holdings: same || canCall(peer) ? undefined : writers.map(toHolding) };
    },
    offer: (peer, { holdings }) => ({ answers: replica.answer(peer, holdings) }),
    push: async (peer, batch) => ({ answers: (await replica.receiveBatch(peer, batch)).answers }),
    pull(peer, { answers }) {
      replica.acknowledge(peer, answers);
      return replica.nextBatch(peer);
    },
  };
}

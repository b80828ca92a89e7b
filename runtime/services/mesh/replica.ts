import { sha256Hex } from "../../base/common/hash.ts";
import type { Peer } from "../../base/config/sections/mesh-peers.ts";
import type { MeshConfig } from "../../base/config/sections/mesh.ts";
import { MESH_LIMITS } from "../../base/limits/mesh.ts";
import type { Journal } from "../journal/journal.ts";
import type { Writer } from "../journal/store.ts";
import { Acknowledgements, type Arrears } from "./acknowledgements.ts";
import { type Envelope, toEnvelope } from "./envelope.ts";
import { type Intake, takeIn } from "./intake.ts";
import type { Answer, Holding } from "./protocol.ts";
import type { Refusals } from "./refusals.ts";
import type { Trust } from "./trust.ts";

export interface ReplicaParts {
  journal: Journal;
  trust: Trust;
  refusals: Refusals;
  config: Pick<MeshConfig, "intervalMs" | "batchSize">;
  /** Only ever compared with itself, so the wall clock does not matter to sync. */
  elapsedMs(): number;
}

export const toHolding = ({ id, node, topic, count }: Writer): Holding => ({
  writer: id,
  node,
  topic,
  count,
});

/** This node's side of sync, whatever carries the messages. The receiver decides what it is sent, and by whom. */
export class Replica {
  /** Envelopes since the start. */
  readonly traffic = { sent: 0, received: 0 };
  readonly #acknowledgements: Acknowledgements;
  /** The peer that is to bring each writer's missing entries, so that they do not come from all. */
  readonly #sources = new Map<string, { peer: string; untilMs: number }>();
  /** The most that any peer has offered of each writer that is behind here. */
  readonly #offered = new Map<string, number>();
  readonly #heardAt = new Map<string, number>();
  #syncedToDisk = "";

  constructor(private readonly parts: ReplicaParts) {
    this.#acknowledgements = new Acknowledgements(parts.journal.store);
  }

  heardFrom({ did }: Peer): void {
    this.#heardAt.set(did, this.parts.elapsedMs());
  }

  isInContact(did: string): boolean {
    return this.silenceMs(did) < 2 * this.parts.config.intervalMs + 1000;
  }

  silenceMs(did: string): number {
    return this.parts.elapsedMs() - (this.#heardAt.get(did) ?? -Infinity);
  }

  /** The writers whose entries may leave this node. */
  writers(): Writer[] {
    return this.parts.journal.store
      .writers("count > 0 ORDER BY id")
      .filter((one) => this.parts.trust.mayLeave(one));
  }

  digest(writers = this.writers()): string {
    return sha256Hex(writers.map(({ head }) => head).join()).slice(0, 32);
  }

  arrears({ did }: Peer): Arrears[] {
    return this.#acknowledgements.arrears(did).filter((writer) => this.parts.trust.mayLeave(writer));
  }

  /** Entries that peers have offered, and that have not come yet. */
  missing(): number {
    let missing = 0;
    for (const [id, offered] of this.#offered) {
      const lacks = offered - (this.parts.journal.store.writer(id)?.count ?? 0);
      if (lacks > 0 && this.#sourceOf(id) !== undefined) missing += lacks;
      else this.#offered.delete(id);
    }
    return missing;
  }

  answer(peer: Peer, holdings: Holding[]): Answer[] {
    return holdings.map((holding) => {
      const known = this.parts.journal.store.writer(holding.writer);
      if (known?.shared === 0 || this.parts.trust.objection(known ?? holding, peer))
        return { writer: holding.writer, count: 0, head: null, wish: "decline" };
      const { count = 0, head = null } = known ?? {};
      // Whoever offers entries has them, so they are not sent back.
      if (known) this.#acknowledgements.record(peer.did, known.id, holding.count, null);
      return {
        writer: holding.writer,
        count,
        head,
        wish: this.#wants(peer, holding, count) ? "send" : "wait",
      };
    });
  }

  acknowledge(peer: Peer, answers: Answer[]): void {
    const { journal, refusals } = this.parts;
    journal.store.database.transaction(() => {
      for (const { writer: id, count, head, wish } of answers) {
        const writer = journal.store.writer(id);
        if (!writer) continue;
        const [ours] = count > 0 ? journal.store.writtenBy(id, count - 1, 1) : [];
        const forked = ours !== undefined && ours.hash !== head;
        if (forked)
          refusals.note(`the word of "${peer.name}"`, `it holds another history of agent "${writer.agent}"`);
        this.#acknowledgements.record(peer.did, id, forked ? 0 : count, forked ? "decline" : wish);
      }
    });
  }

  /** The peer's digest was that of these writers. */
  acknowledgeAll(peer: Peer, writers: Writer[]): void {
    for (const { id, count } of writers) this.#acknowledgements.record(peer.did, id, count, null);
  }

  /** The next entries that the peer has asked for. */
  nextBatch(peer: Peer): { holdings: Holding[]; envelopes: Envelope[] } {
    const batch = { holdings: [] as Holding[], envelopes: [] as Envelope[] };
    let chars = 0;
    for (const writer of this.arrears(peer).filter(({ wish }) => wish === "send")) {
      const room = this.parts.config.batchSize - batch.envelopes.length;
      if (room <= 0 || chars >= MESH_LIMITS.maxBatchChars) break;
      const envelopes = this.envelopesOf(writer, writer.held, room);
      chars += envelopes.reduce((sum, { payload }) => sum + payload.length, 0);
      batch.holdings.push(toHolding(writer));
      batch.envelopes.push(...envelopes);
    }
    return batch;
  }

  /** A writer's entries after its first `held`. */
  envelopesOf(writer: Writer, held: number, limit: number): Envelope[] {
    const { store } = this.parts.journal;
    // If a power cut took back an entry that a peer holds, its writer would sign another in its place.
    if (writer.node === this.parts.trust.ownDid && this.#syncedToDisk !== writer.head) {
      store.database.durably(() => this.#acknowledgements.record(writer.node, writer.id, writer.count, null));
      this.#syncedToDisk = String(writer.head);
    }
    const rows = store.writtenBy(writer.id, held, limit, MESH_LIMITS.maxBatchChars);
    this.traffic.sent += rows.length;
    return rows.map((row) => toEnvelope(row, writer));
  }

  /** `source` names where they came from, for the log. */
  async receive(source: string, envelopes: unknown[], carrier?: Peer): Promise<Intake> {
    this.traffic.received += envelopes.length;
    const intake = await takeIn(this.parts.journal, this.parts.trust, envelopes, carrier);
    for (const why of intake.refusals) this.parts.refusals.note(`an envelope from ${source}`, why);
    return intake;
  }

  /** Takes a peer's batch, and says how its writers stand now. */
  async receiveBatch(
    peer: Peer,
    batch: { holdings: Holding[]; envelopes: unknown[] },
  ): Promise<Intake & { answers: Answer[] }> {
    const intake = await this.receive(`"${peer.name}"`, batch.envelopes, peer);
    if (intake.accepted > 0) for (const { writer } of batch.holdings) this.#appoint(writer, peer.did);
    return { ...intake, answers: this.answer(peer, batch.holdings) };
  }

  #wants(peer: Peer, { writer, node, count }: Holding, held: number): boolean {
    // What a writer adds from now on comes straight from its node, if that is in reach.
    if (count <= held) return node === peer.did || !this.isInContact(node);
    if (this.#offered.size < MESH_LIMITS.maxWriters) this.#offered.set(writer, count);
    if (this.#sourceOf(writer) === undefined) {
      const authorsTurn = this.isInContact(node) && this.#sources.get(writer)?.peer !== node;
      this.#appoint(writer, authorsTurn ? node : peer.did);
    }
    return node === peer.did || this.#sourceOf(writer) === peer.did;
  }

  #sourceOf(writer: string): string | undefined {
    const source = this.#sources.get(writer);
    return source && source.untilMs > this.parts.elapsedMs() ? source.peer : undefined;
  }

  #appoint(writer: string, peer: string): void {
    if (this.#sources.size >= MESH_LIMITS.maxWriters) this.#sources.clear();
    this.#sources.set(writer, { peer, untilMs: this.parts.elapsedMs() + this.parts.config.intervalMs });
  }
}

import { AkshiError } from "../../base/common/errors.ts";
import { NODE_NAME } from "../../base/config/sections/agent.ts";
import type { Peer } from "../../base/config/sections/mesh-peers.ts";
import type { Arrears } from "./acknowledgements.ts";
import type { Membership } from "./membership.ts";
import type { Network } from "./network.ts";
import { Outbox } from "./outbox.ts";
import type { MeshParts } from "./parts.ts";
import { Refusals } from "./refusals.ts";
import { Replica } from "./replica.ts";
import type { Convergence, LinkStatus, MeshStatus } from "./status.ts";
import { Trust } from "./trust.ts";

const UNLINKED: Omit<LinkStatus, "endpoint"> = {
  state: "disconnected",
  last_seen: null,
  error: null,
  bytes_sent: 0,
  bytes_received: 0,
};

const entriesIn = (arrears: Arrears[]): number =>
  arrears.reduce((sum, { count, held }) => sum + count - held, 0);

/** What a node knows of its mesh. Sockets, TLS and discovery are loaded only by `start`. */
export class Mesh implements Membership {
  readonly trust: Trust;
  readonly refusals: Refusals;
  readonly replica: Replica;
  readonly outbox: Outbox;
  network: Network | undefined;

  constructor(readonly parts: MeshParts) {
    const { config, identity, journal } = parts;
    parts.redactor.add(config.mesh.wireguard.privateKey);
    this.trust = new Trust(config, identity.node.did);
    this.refusals = new Refusals((message) => parts.logs.write(NODE_NAME, "warn", message));
    this.replica = new Replica({
      journal,
      trust: this.trust,
      refusals: this.refusals,
      config: config.mesh,
      elapsedMs: () => performance.now(),
    });
    this.outbox = new Outbox(parts, this.trust);
  }

  log(level: "info" | "warn", message: string): void {
    this.parts.logs.write(NODE_NAME, level, `mesh: ${message}`);
  }

  async start(): Promise<void> {
    if (!this.parts.config.mesh.enabled) return;
    const { Network } = await import("./network.ts");
    this.network = new Network(this);
    await this.network.start();
  }

  async stop(): Promise<void> {
    await this.network?.stop();
  }

  /** Gives and withdraws trust, at once. */
  setPeers(peers: Peer[]): void {
    this.parts.config.mesh.peers = peers;
    this.network?.relink();
  }

  status(): MeshStatus {
    const { name, mesh } = this.parts.config;
    const peers = (mesh.enabled ? this.trust.peers : []).map((peer) => {
      const arrears = this.replica.arrears(peer);
      const declined = entriesIn(arrears.filter(({ wish }) => wish === "decline"));
      return {
        name: peer.name,
        did: peer.did,
        ...(this.network?.statusOf(peer) ?? { ...UNLINKED, endpoint: peer.endpoint }),
        lag: entriesIn(arrears) - declined,
        declined,
        tasks: this.outbox.countFor(peer),
      };
    });
    const sightings = this.network?.discovery.sightings ?? [];
    return {
      enabled: mesh.enabled,
      name,
      did: this.trust.ownDid,
      listen_addr: this.network?.address ?? null,
      transports: mesh.enabled ? ["http", ...(mesh.sharedDirectory ? (["filesystem"] as const) : [])] : [],
      missing: this.replica.missing(),
      refused: this.refusals.count,
      peers,
      discovered: sightings.map((one) => ({ ...one, trusted: this.trust.peer(one.did) !== undefined })),
    };
  }

  /** `acked_seq` is the last of this node's numbers up to which the peer holds everything that may leave. */
  convergence(agent: string): Convergence {
    const { journal, config } = this.parts;
    const topic = journal.topicOf(agent);
    const last = journal.store.lastSeq(topic);
    // Or a misspelt name would count as converged.
    if (last === 0 && !config.agents.some((local) => local.journal.topic === topic))
      throw new AkshiError("not_found", `this node has no agent or journal named ${JSON.stringify(agent)}`);
    const syncs = config.mesh.enabled && !this.trust.isClosed(topic);
    const peers = (syncs ? this.trust.peers : []).map((peer) => {
      const arrears = this.replica.arrears(peer).filter((writer) => writer.topic === topic);
      const firstMissing = arrears.flatMap(({ id, held }) => journal.store.writtenBy(id, held, 1));
      const acked = firstMissing.reduce((least, { seq }) => Math.min(least, seq - 1), last);
      return { peer_id: peer.name, acked_seq: acked, lag: entriesIn(arrears) };
    });
    return { agent, local_seq: last, peers, converged: peers.every(({ lag }) => lag === 0) };
  }
}

import type { Peer } from "../../base/config/sections/mesh-peers.ts";
import type { Author } from "../journal/journal.ts";
import type { Writer } from "../journal/store.ts";

export interface TrustConfig {
  agents: readonly Author[];
  mesh: { peers: readonly Peer[] };
}

/** Decides whose entries come in, and which go out. It reads the config anew each time, so a reload applies at once. */
export class Trust {
  constructor(
    private readonly config: TrustConfig,
    readonly ownDid: string,
  ) {}

  /** One list of peers can serve every node, so this node's own entry is passed over. */
  get peers(): Peer[] {
    return this.config.mesh.peers.filter(({ did }) => did !== this.ownDid);
  }

  peer(did: string): Peer | undefined {
    return did === this.ownDid ? undefined : this.config.mesh.peers.find((peer) => peer.did === did);
  }

  /** Why entries that `node` wrote to `topic` are not taken from `carrier`, or undefined if they are. */
  objection({ node, topic }: Pick<Writer, "node" | "topic">, carrier?: Peer): string | undefined {
    if (this.isClosed(topic)) return `the journal "${topic}" does not sync on this node`;
    // A restored node gets its own later entries back.
    if (node === this.ownDid) return undefined;
    const answerable = this.peer(node) ?? (carrier?.introducer ? carrier : undefined);
    if (!answerable)
      return `its author ${node} is not trusted. To trust it, run \`akshi mesh add-peer NAME ${node}\``;
    if (answerable.topics?.includes(topic) !== false) return undefined;
    return `peer "${answerable.name}" may not write "${topic}". To allow it, add that to the peer's topics`;
  }

  mayLeave({ shared, node, agent, topic }: Writer): boolean {
    if (!shared || this.isClosed(topic)) return false;
    return (
      node !== this.ownDid || this.config.agents.find(({ name }) => name === agent)?.journal.syncs !== false
    );
  }

  /** A topic whose agents on this node have all opted out is neither sent nor added to. */
  isClosed(topic: string): boolean {
    const members = this.config.agents.filter(({ journal }) => journal.topic === topic);
    return members.length > 0 && members.every(({ journal }) => !journal.syncs);
  }
}

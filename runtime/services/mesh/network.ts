import type { SecureContextOptions } from "node:tls";
import { isoTime } from "../../base/common/clock.ts";
import type { NodeEvent } from "../../base/common/events.ts";
import { formatAddress } from "../../base/config/mesh-values.ts";
import type { Peer } from "../../base/config/sections/mesh-peers.ts";
import { isTaskEvent } from "../tasks/task.ts";
import { Dialer } from "./dialer.ts";
import { Discovery } from "./discovery.ts";
import { journalResponders } from "./exchange.ts";
import { GuestTasks } from "./guest-tasks.ts";
import { Link } from "./link.ts";
import { listen, type Listener } from "./listener.ts";
import type { Membership } from "./membership.ts";
import { catchUpReporter } from "./progress.ts";
import { SharedFolder } from "./shared-folder.ts";
import type { LinkStatus } from "./status.ts";
import { taskResponders } from "./task-exchange.ts";
import { tlsOptionsOf } from "./tls.ts";
import { tunnelEndpointOf } from "./tunnel.ts";

/** A mesh that is running: the listener, a link to each peer, discovery and the shared folder. */
export class Network {
  address: string | null = null;
  readonly discovery: Discovery;
  readonly #links = new Map<string, Link>();
  readonly #guests: GuestTasks;
  readonly #folder: SharedFolder | undefined;
  readonly #reportProgress: () => void;
  #tls: SecureContextOptions | undefined;
  #listener: Listener | undefined;
  #unsubscribe: (() => void) | undefined;

  constructor(private readonly mesh: Membership) {
    const { sharedDirectory } = mesh.parts.config.mesh;
    this.#guests = new GuestTasks(mesh.parts);
    this.#folder = sharedDirectory ? new SharedFolder(sharedDirectory, mesh) : undefined;
    this.#reportProgress = catchUpReporter(mesh, (message) => mesh.log("info", message));
    this.discovery = new Discovery(mesh, {
      isAway: (did) => this.#links.get(did)?.state !== "connected",
      onFound: (did) => this.#links.get(did)?.repairNow(),
    });
  }

  async start(): Promise<void> {
    const { mesh } = this;
    const { identity, config, events, broker } = mesh.parts;
    const tls = await tlsOptionsOf(identity.node);
    this.#listener = await listen(mesh, tls, {
      ...journalResponders(mesh.replica, ({ did }) => this.#links.get(did)?.state !== "disconnected"),
      ...taskResponders(mesh, this.#guests),
      hello: (peer, { agents }) => {
        mesh.outbox.learn(peer, agents);
        this.#links.get(peer.did)?.greeted();
        return { agents: this.#guests.agentsOpenTo(peer) };
      },
    });
    const { port } = this.#listener;
    broker.ownPorts.add(port);
    this.address = formatAddress({ ...config.mesh.listen, port });
    mesh.log("info", `listening on ${this.address} as ${identity.node.did}`);
    this.#tls = tls;
    this.#unsubscribe = events.subscribe((event) => this.#notice(event));
    this.relink();
    this.#folder?.start();
    await this.discovery.start(port);
  }

  async stop(): Promise<void> {
    this.#unsubscribe?.();
    this.#tls = undefined;
    const links = [...this.#links.values()].map((link) => link.close());
    await Promise.all([...links, this.#listener?.close(), this.#folder?.stop(), this.discovery.stop()]);
  }

  /** Makes the links agree with the config's peers. */
  relink(): void {
    const { mesh } = this;
    const tls = this.#tls;
    if (!tls) return;
    for (const [did, link] of this.#links) {
      if (mesh.trust.peer(did)) continue;
      this.#links.delete(did);
      void link.close();
      mesh.log("info", `"${link.peer.name}" is no longer trusted`);
    }
    for (const peer of mesh.trust.peers) {
      const link: Link =
        this.#links.get(peer.did) ??
        new Link(peer, new Dialer(peer.did, tls, () => this.#addressesOf(link.peer)), mesh, this.#guests);
      if (link.peer.endpoint !== peer.endpoint) link.dialer.hangUp();
      link.peer = peer;
      this.#links.set(peer.did, link);
      link.repairNow();
    }
  }

  statusOf({ did, endpoint }: Peer): LinkStatus | undefined {
    const link = this.#links.get(did);
    if (!link) return undefined;
    const { replica, parts } = this.mesh;
    const { address, traffic } = link.dialer;
    const folder = this.#folder?.sees(did) ? this.#folder.path : null;
    const callsIn = address === null && replica.isInContact(did);
    const connected = link.state === "connected" || callsIn || (folder !== null && !endpoint);
    const silenceMs = replica.silenceMs(did);
    return {
      endpoint: address ?? endpoint ?? folder,
      state: connected ? "connected" : "disconnected",
      last_seen: Number.isFinite(silenceMs) ? isoTime(parts.clock() - silenceMs) : null,
      error: connected && !endpoint ? null : link.error,
      ...traffic,
    };
  }

  #addressesOf(peer: Peer): string[] {
    const config = this.mesh.parts.config.mesh;
    if (config.wireguard.enabled && peer.tunnel) return [tunnelEndpointOf(config, peer)];
    const given = peer.endpoint ? [peer.endpoint] : config.bootstrapPeers;
    return [...new Set([...given, ...this.discovery.addressesOf(peer.did)])];
  }

  #notice(event: NodeEvent): void {
    if (event.type === "journal") {
      if (event.data.node === this.mesh.trust.ownDid) this.#folder?.nudge();
      else this.#reportProgress();
      for (const link of this.#links.values()) link.nudge();
    } else if (isTaskEvent(event)) {
      const { type, data } = event;
      const origin = this.#guests.originOf(data.id);
      if (origin && type !== "task_created") this.#links.get(origin.peer)?.changedTasks.add(origin.id);
      const peer = origin?.peer ?? this.mesh.parts.tasks.store.get(data.id).remote?.split("/")[0];
      this.#links.get(peer ?? "")?.nudge();
    }
  }
}

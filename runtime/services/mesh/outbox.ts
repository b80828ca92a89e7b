import { AkshiError, toAkshiError } from "../../base/common/errors.ts";
import { clip, didYouMean } from "../../base/common/strings.ts";
import type { Peer } from "../../base/config/sections/mesh-peers.ts";
import { MESH_LIMITS } from "../../base/limits/mesh.ts";
import { agentName } from "../journal/format.ts";
import { AWAY, isFinal, payloadOf, type TaskRow } from "../tasks/task.ts";
import type { MeshParts } from "./parts.ts";
import type { SentTask, TaskReport } from "./protocol.ts";
import type { Trust } from "./trust.ts";

/** A task has a delivery from just before it is first sent, until both nodes know that it has ended. */
const MIGRATIONS = [
  `CREATE TABLE mesh_deliveries (task TEXT PRIMARY KEY, peer TEXT NOT NULL, arrived INTEGER NOT NULL) STRICT;
   CREATE TABLE mesh_agents (peer TEXT NOT NULL, name TEXT NOT NULL, did TEXT NOT NULL, PRIMARY KEY (peer, name)) STRICT`,
];

/** A task's `remote` is its peer's DID, a slash and the agent's name. */
const OPEN = `ended IS NULL AND holder = '${AWAY}' AND remote GLOB ? || '/*'`;

export const isMeshTarget = (target: string): boolean => /^(did:key:[^/]*|[^/@:]+@[^/]+)$/.test(target);

/** Tasks for agents of other nodes. The task's own row is the queue, so it waits for as long as its peer is away. */
export class Outbox {
  constructor(
    private readonly parts: MeshParts,
    private readonly trust: Trust,
  ) {
    parts.database.migrate("mesh_outbox", MIGRATIONS);
  }

  /** What to store with a task so that the mesh carries it. Nothing, for any other target. */
  route(target: string): { holder?: string; remote?: string } {
    return isMeshTarget(target) ? { holder: AWAY, remote: this.locate(target) } : {};
  }

  locate(target: string): string {
    if (!this.parts.config.mesh.enabled)
      throw new AkshiError(
        "not_found",
        `${target} is on another node. To reach it, set enabled = true in [mesh].`,
      );
    const { peers } = this.trust;
    const [agent = "", node] = target.split(/@(.*)/);
    if (node === undefined) return this.#locateKey(target);
    const peer = peers.find(({ name, did }) => name === node || did === node);
    if (!peer) {
      const hint = didYouMean(
        node,
        peers.map(({ name }) => name),
      );
      throw new AkshiError(
        "not_found",
        `there is no peer named ${JSON.stringify(node)} in [[mesh.peers]].${hint}`,
      );
    }
    if (!agentName.safeParse(agent).success)
      throw new AkshiError("invalid_argument", `${JSON.stringify(agent)} is not an agent's name`);
    return `${peer.did}/${agent}`;
  }

  /** Remembers a peer's agents, so that their DIDs can be addressed while it is away. */
  learn(peer: Peer, agents: { name: string; did: string }[]): void {
    const { database } = this.parts;
    database.transaction(() => {
      database.sql("DELETE FROM mesh_agents WHERE peer = ?").run(peer.did);
      for (const { name, did } of agents)
        database.sql("INSERT OR IGNORE INTO mesh_agents VALUES (?, ?, ?)").run(peer.did, name, did);
    });
  }

  countFor({ did }: Peer): number {
    return (
      this.parts.database.sql<{ count: number }>(`SELECT count(*) AS count FROM tasks WHERE ${OPEN}`).get(did)
        ?.count ?? 0
    );
  }

  /** The next tasks that have not arrived, oldest first. */
  unsent({ did }: Peer): SentTask[] {
    const { database, tasks, clock } = this.parts;
    const where = `${OPEN} AND id NOT IN (SELECT task FROM mesh_deliveries WHERE arrived) ORDER BY seq LIMIT ?`;
    const rows = tasks.store.selectUpTo(MESH_LIMITS.maxBatchChars, where, did, MESH_LIMITS.maxTasks);
    for (const { id } of rows)
      database.sql("INSERT OR IGNORE INTO mesh_deliveries VALUES (?, ?, 0)").run(id, did);
    return rows.map(({ id, sender, remote, input, depth, deadline }) => ({
      id,
      from: sender,
      to: String(remote).slice(did.length + 1),
      input,
      depth,
      // The time that is left, which needs no agreement between clocks.
      timeout_ms: deadline === null ? null : Math.max(1, Math.round(deadline - clock())),
    }));
  }

  /** Tasks that the peer has, and that are unfinished here. */
  awaited(peer: Peer): string[] {
    return this.#deliveries(peer, "arrived AND tasks.id IS NOT NULL AND ended IS NULL");
  }

  /** Tasks that the peer may have, and that have ended here. */
  withdrawn(peer: Peer): string[] {
    return this.#deliveries(peer, "(tasks.id IS NULL OR ended IS NOT NULL)").slice(0, MESH_LIMITS.maxTasks);
  }

  forget(ids: string[]): void {
    for (const id of ids) this.parts.database.sql("DELETE FROM mesh_deliveries WHERE task = ?").run(id);
  }

  /** A peer is heard only about the tasks that were sent to it. */
  hear(peer: Peer, reports: TaskReport[]): void {
    const { database, tasks } = this.parts;
    for (const report of reports) {
      tasks.atomically(() => {
        const [row] = tasks.store.select(`id = ? AND ${OPEN}`, report.id, peer.did);
        if (!row) return;
        database.sql("UPDATE mesh_deliveries SET arrived = 1 WHERE task = ? AND NOT arrived").run(row.id);
        this.#mirror(row, report);
      });
    }
  }

  #mirror(row: TaskRow, { status, progress, output, error }: TaskReport): void {
    const { tasks } = this.parts;
    const starts = row.status === "pending" && (status === "running" || status === "completed");
    const latest = starts ? tasks.start(row, {}) : row;
    if (!isFinal(status)) {
      if (progress && progress !== latest.progress) tasks.progress(latest, progress);
      return;
    }
    try {
      tasks.end(row.id, {
        status,
        error,
        output: output === undefined ? undefined : payloadOf(output, "a task's output"),
      });
    } catch (thrown) {
      tasks.end(row.id, { status: "failed", error: toAkshiError(thrown).message });
    }
    this.forget([row.id]);
  }

  #deliveries({ did }: Peer, where: string): string[] {
    return this.parts.database
      .sql<{ task: string }>(
        `SELECT task FROM mesh_deliveries LEFT JOIN tasks ON tasks.id = task WHERE peer = ? AND ${where}`,
      )
      .all(did)
      .map(({ task }) => task);
  }

  #locateKey(did: string): string {
    const [found, rival] = this.parts.database
      .sql<{ peer: string; name: string }>("SELECT peer, name FROM mesh_agents WHERE did = ?")
      .all(did)
      .filter(({ peer }) => this.trust.peer(peer));
    if (found && !rival) return `${found.peer}/${found.name}`;
    const why = rival
      ? "two peers claim the agent"
      : "no peer has told of an agent that takes tasks with the key";
    throw new AkshiError("not_found", `${why} ${clip(did, 100)}. Address it as AGENT@PEER.`);
  }
}

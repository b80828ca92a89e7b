import { AkshiError, toAkshiError } from "../../base/common/errors.ts";
import { clip } from "../../base/common/strings.ts";
import type { Peer } from "../../base/config/sections/mesh-peers.ts";
import { MESH_LIMITS } from "../../base/limits/mesh.ts";
import { TASK_LIMITS } from "../../base/limits/tasks.ts";
import { payloadOf, type TaskRow } from "../tasks/task.ts";
import type { MeshParts } from "./parts.ts";
import type { SentTask, TaskReport } from "./protocol.ts";

const MIGRATIONS = [
  `CREATE TABLE mesh_guest_tasks (
     peer TEXT NOT NULL, id TEXT NOT NULL, task TEXT NOT NULL UNIQUE, PRIMARY KEY (peer, id)) STRICT;
   CREATE TRIGGER mesh_guest_tasks_end AFTER DELETE ON tasks BEGIN DELETE FROM mesh_guest_tasks WHERE task = old.id; END`,
];

/** Tasks that peers have sent here. Each is known by its sender's id, so that a repeat is done once. */
export class GuestTasks {
  constructor(private readonly parts: MeshParts) {
    parts.database.migrate("mesh_guest_tasks", MIGRATIONS);
  }

  agentsOpenTo(peer: Peer): { name: string; did: string }[] {
    const { config, identity } = this.parts;
    return config.agents
      .filter(
        ({ name, enabled, permissions }) => enabled && permissions.has("a2a.receive") && mayTask(peer, name),
      )
      .map(({ name }) => ({ name, did: identity.agent(name).did }));
  }

  /** Returns why it was refused, if it was. */
  admit(peer: Peer, { id, from, to, input, depth, timeout_ms }: SentTask): AkshiError | undefined {
    const { tasks, database } = this.parts;
    if (this.#rowOf(peer, id)) return undefined;
    if (!mayTask(peer, to)) {
      const fix = `To allow it, add "${to}" there to the agents of its [[mesh.peers]] entry`;
      return new AkshiError("capability_denied", `peer "${peer.name}" may not send tasks to "${to}". ${fix}`);
    }
    try {
      tasks.atomically(() => {
        // The peer names its agent, but this node names the peer.
        const sender = `${from.replaceAll("@", "_")}@${peer.name}`;
        const task = tasks.send({
          sender,
          recipient: to,
          input: payloadOf(input, "a task's input"),
          depth,
          timeout_ms,
        });
        database.sql("INSERT INTO mesh_guest_tasks VALUES (?, ?, ?)").run(peer.did, id, task.id);
      });
      return undefined;
    } catch (error) {
      if (error instanceof AkshiError) return error;
      throw toAkshiError(error);
    }
  }

  cancel(peer: Peer, id: string): void {
    const row = this.#rowOf(peer, id);
    if (row) this.parts.tasks.end(row.id, { status: "cancelled", error: `cancelled: by ${row.sender}` });
  }

  /** As many as fit in one message. */
  reports(peer: Peer, ids: string[]): TaskReport[] {
    const reports: TaskReport[] = [];
    let chars = 0;
    for (const id of ids) {
      if (chars > MESH_LIMITS.maxBatchChars) break;
      const row = this.#rowOf(peer, id);
      chars += (row?.output?.length ?? 0) + (row?.progress?.length ?? 0) + (row?.error?.length ?? 0);
      reports.push(
        row ? reportOn(id, row) : failure(id, new AkshiError("not_found", "its node no longer has the task")),
      );
    }
    return reports;
  }

  /** Who sent a task of this node, and under which id. */
  originOf(task: string): { peer: string; id: string } | undefined {
    return this.parts.database
      .sql<{ peer: string; id: string }>("SELECT peer, id FROM mesh_guest_tasks WHERE task = ?")
      .get(task);
  }

  #rowOf(peer: Peer, id: string): TaskRow | undefined {
    return this.parts.tasks.store.select(
      "id = (SELECT task FROM mesh_guest_tasks WHERE peer = ? AND id = ?)",
      peer.did,
      id,
    )[0];
  }
}

const mayTask = ({ agents }: Peer, agent: string): boolean => agents?.includes(agent) !== false;

function reportOn(id: string, { status, progress, output, error }: TaskRow): TaskReport {
  return {
    id,
    status,
    progress: progress ?? undefined,
    output: output ?? undefined,
    error: error ?? undefined,
  };
}

export function failure(id: string, { message }: AkshiError): TaskReport {
  return { id, status: "failed", error: clip(message, TASK_LIMITS.maxNoteChars) };
}

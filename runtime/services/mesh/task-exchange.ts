/** The two ends of an exchange of tasks. */
import type { Peer } from "../../base/config/sections/mesh-peers.ts";
import { MESH_LIMITS } from "../../base/limits/mesh.ts";
import type { Responders } from "./exchange.ts";
import { failure, type GuestTasks } from "./guest-tasks.ts";
import type { Membership } from "./membership.ts";
import type { Call, RequestOf } from "./protocol.ts";

const NOTHING: RequestOf<"tasks"> = { send: [], ask: [], cancel: [], reports: [] };

/**
 * Sends some new and withdrawn tasks, and news of those in `changed`, which it takes out.
 * True if it is worth going on.
 */
export async function sendTasks(
  mesh: Membership,
  guests: GuestTasks,
  peer: Peer,
  call: Call,
  changed: Set<string>,
): Promise<boolean> {
  const { outbox } = mesh;
  const send = outbox.unsent(peer);
  const cancel = outbox.withdrawn(peer);
  const reports = guests.reports(peer, [...changed].slice(0, MESH_LIMITS.maxTasks));
  // Lost news does no harm: the sender asks at each repair.
  for (const { id } of reports) changed.delete(id);
  if (send.length + cancel.length + reports.length === 0) return false;
  const response = await call("tasks", { ...NOTHING, send, cancel, reports });
  outbox.forget(cancel);
  outbox.hear(peer, response.reports);
  return (
    cancel.length + reports.length > 0 ||
    send.some(({ id }) => response.reports.some((report) => report.id === id))
  );
}

export async function askAfterTasks({ outbox }: Membership, peer: Peer, call: Call): Promise<void> {
  const awaited = outbox.awaited(peer);
  while (awaited.length > 0) {
    const { reports } = await call("tasks", { ...NOTHING, ask: awaited.slice(0, MESH_LIMITS.maxTasks) });
    outbox.hear(peer, reports);
    awaited.splice(0, reports.length || Infinity);
  }
}

export function taskResponders(mesh: Membership, guests: GuestTasks): Responders<"tasks"> {
  return {
    tasks(peer, { send, ask, cancel, reports }) {
      mesh.outbox.hear(peer, reports);
      for (const id of cancel) guests.cancel(peer, id);
      const admit = () => send.map((task) => ({ id: task.id, refusal: guests.admit(peer, task) }));
      // The sender will not send them again, so they must outlast a power cut.
      const outcomes = send.length > 0 ? mesh.parts.database.durably(admit) : [];
      const admitted = outcomes.filter(({ refusal }) => !refusal).map(({ id }) => id);
      const refused = outcomes.flatMap(({ id, refusal }) => {
        if (refusal) mesh.refusals.note(`a task from "${peer.name}"`, refusal.detail);
        // A full queue is no answer: the sender keeps the task, and tries again.
        return refusal && refusal.code !== "rate_limited" ? [failure(id, refusal)] : [];
      });
      return { reports: [...refused, ...guests.reports(peer, [...admitted, ...ask])] };
    },
  };
}

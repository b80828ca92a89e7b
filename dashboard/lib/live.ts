/** The one event stream of a tab. An event only says that something is stale; each view then asks again. */
import { checkSession, session } from "./api.ts";
import { Signal } from "./signal.ts";

export const TOPICS = {
  agents: ["agent_status"],
  ticks: ["agent_complete"],
  findings: ["finding"],
  logs: ["log"],
  approvals: ["approval_requested", "approval_decided"],
  spend: ["spend", "kill_switch"],
  routing: ["inference"],
  tasks: ["created", "started", "progress", "completed", "failed", "cancelled", "skipped"].map(
    (end) => `task_${end}`,
  ),
  journal: ["journal"],
  grants: ["grant_change"],
};
export type Topic = keyof typeof TOPICS;

const RETRY_MS = 2000;

export const connection = new Signal<"connecting" | "live" | "lost">("connecting");
export const stale = new Signal<Topic | "everything">("everything");

/** Listens until the result is called. */
export function listen(): () => void {
  let source: EventSource | undefined;
  let timer: number | undefined;

  const close = (): void => {
    source?.close();
    clearTimeout(timer);
  };
  const lose = (): void => {
    close();
    connection.set("lost");
    timer = window.setTimeout(open, RETRY_MS);
    // A stream does not say why it failed. This finds out whether the login has ended.
    checkSession().catch(() => undefined);
  };
  // A connection can die without closing, as when a laptop sleeps.
  const expectMore = (): void => {
    clearTimeout(timer);
    timer = window.setTimeout(lose, Math.min((session.value?.keepalive_ms ?? 0) * 2 + 5000, 2 ** 31 - 1));
  };
  function open(): void {
    close();
    // A browser allows six connections to one host, so hidden tabs hold none.
    if (document.hidden) return;
    source = new EventSource(`/api/v1/events?types=${Object.values(TOPICS).flat().join(",")}`);
    source.addEventListener("error", lose);
    source.addEventListener("keepalive", expectMore);
    source.addEventListener("open", () => {
      connection.set("live");
      stale.set("everything");
    });
    for (const [topic, types] of Object.entries(TOPICS))
      for (const type of types) source.addEventListener(type, () => stale.set(topic as Topic));
  }

  open();
  document.addEventListener("visibilitychange", open);
  return () => {
    close();
    document.removeEventListener("visibilitychange", open);
  };
}

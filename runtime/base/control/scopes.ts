export const SCOPES = ["read", "tasks", "approve", "admin"] as const;
/** A token with `models` is an agent's own. It asks the model gateway as that agent, and does nothing else. */
export type Scope = (typeof SCOPES)[number] | "models";

/** Every scope may read. `tasks` and `approve` do not include each other, so no one approves the work that they ask for. */
export function covers(held: Scope, needed: Scope): boolean {
  if (held === "models" || needed === "models") return held === needed;
  return held === "admin" || needed === "read" || held === needed;
}

/** Who a request is from. The node's own token has no name. */
export interface Holder {
  name: string | null;
  scope: Scope;
  /** With the scope `models`. */
  agent?: string;
  /** Stands for the token in its logins. */
  id: string;
}

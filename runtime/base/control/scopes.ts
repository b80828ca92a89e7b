export const SCOPES = ["read", "tasks", "approve", "admin"] as const;
export type Scope = (typeof SCOPES)[number];

/** Every scope may read. `tasks` and `approve` do not include each other, so no one approves the work that they ask for. */
export function covers(held: Scope, needed: Scope): boolean {
  return held === "admin" || needed === "read" || held === needed;
}

/** Who a request is from. The node's own token has no name. */
export interface Holder {
  name: string | null;
  scope: Scope;
  /** Stands for the token in its logins. */
  id: string;
}

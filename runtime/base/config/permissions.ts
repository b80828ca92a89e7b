/** Every permission that `capabilities` can grant. The table of docs/capabilities.md is made from this. */
export const GRANTS = {
  "database.read": { allows: "Queries on the agent's own database", target: "`state.db`" },
  "database.write": { allows: "Changing that database", target: "`state.db`" },
  "journal.read": { allows: "Reading and searching its [journal](journal.md)", target: "`journal`" },
  "journal.write": { allows: "Adding to it", target: "`journal`" },
  "filesystem.read": {
    allows: "Reading [files](files.md) in `allowed_paths`",
    target: "The absolute path, with links resolved",
  },
  "filesystem.write": { allows: "Writing and removing files in `writable_paths`", target: "The same" },
  "findings.write": { allows: "Reporting findings and checkpoints", target: "`findings` or `checkpoints`" },
  "config.read": { allows: "Reading its `env`", target: "The key" },
  "config.write": { allows: "Storing values over its `env`, which never changes a grant", target: "The key" },
  "inference.prompt": {
    allows: "Asking [models](inference.md). A paid one also needs a [budget](spend.md)",
    target: "The route's name, for each fallback too",
  },
  "spend.pay": {
    allows: "Paying [L402 invoices](broker.md#paid-apis-l402), given a budget and a wallet",
    target: "`AMOUNT sat for URL`",
  },
  "http.request": {
    allows: "Requests to its [endpoints](broker.md)",
    target: "`METHOD URL`, for each redirect too",
  },
  "websocket.send": { allows: "Sending on a WebSocket endpoint", target: "The endpoint's name" },
  "websocket.receive": { allows: "Receiving from one", target: "The endpoint's name" },
  "mcp.call": { allows: "Calling the tools of its [MCP servers](mcp.md)", target: "`SERVER/TOOL`" },
  "mcp.list": { allows: "Listing them", target: "`SERVER`" },
  "shell.exec": {
    allows: "A [coding client's](coding-clients.md) commands. No component can run one",
    target: "The command",
  },
  "a2a.send": {
    allows: "Sending and following [tasks](tasks.md)",
    target: "The recipient, or the task's id",
  },
  "a2a.receive": { allows: "Taking and answering tasks", target: "`tasks`, or the task's id" },
};

export type Permission = keyof typeof GRANTS;
type FamilyOf<Name> = Name extends `${infer Family}.${string}` ? Family : never;
export type Family = FamilyOf<Permission>;

export const PERMISSIONS: readonly Permission[] = Object.keys(GRANTS) as Permission[];

export function familyOf(permission: Permission): Family {
  return permission.split(".")[0] as Family;
}

const FAMILY_SPELLINGS = new Map<string, Family>([
  ...PERMISSIONS.map(familyOf).map((family): [string, Family] => [family, family]),
  ["db", "database"],
  ["infer", "inference"],
  ["http_fetch", "http"],
]);

/** Every name that stands for one or more permissions. */
export const CAPABILITY_NAMES: readonly string[] = [...PERMISSIONS, ...FAMILY_SPELLINGS.keys()];

/** What a name grants: one permission, or a whole family (`database`, `database.*`). Empty if unknown. */
export function permissionsNamed(name: string): readonly Permission[] {
  const [first = "", ...rest] = name.split(".");
  const family = FAMILY_SPELLINGS.get(first);
  if (!family) return [];
  const action = rest.join(".");
  const members = PERMISSIONS.filter((one) => familyOf(one) === family);
  return action === "" || action === "*" ? members : members.filter((one) => one === `${family}.${action}`);
}

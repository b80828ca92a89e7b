/** Every permission that `capabilities` can grant, by family. */
export const FAMILIES = {
  database: ["database.read", "database.write"],
  journal: ["journal.read", "journal.write"],
  filesystem: ["filesystem.read", "filesystem.write"],
  findings: ["findings.write"],
  config: ["config.read", "config.write"],
  inference: ["inference.prompt"],
  spend: ["spend.pay"],
  http: ["http.request"],
  websocket: ["websocket.send", "websocket.receive"],
  mcp: ["mcp.call", "mcp.list"],
  shell: ["shell.exec"],
  a2a: ["a2a.send", "a2a.receive"],
} as const;

export type Family = keyof typeof FAMILIES;
export type Permission = (typeof FAMILIES)[Family][number];

export const PERMISSIONS: readonly Permission[] = Object.values(FAMILIES).flat();

const FAMILY_SPELLINGS = new Map<string, Family>([
  ...Object.keys(FAMILIES).map((family): [string, Family] => [family, family as Family]),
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
  const members: readonly Permission[] = FAMILIES[family];
  return action === "" || action === "*" ? members : members.filter((one) => one === `${family}.${action}`);
}

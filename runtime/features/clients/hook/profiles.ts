/** A profile goes by the folder, and a client changes folder. One that has applied to a session applies until its end. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { writeAtomically } from "../../../base/common/atomic.ts";
import { sha256Hex } from "../../../base/common/hash.ts";
import { DOOR_LIMITS } from "../../../base/limits/doors.ts";
import { attempt } from "../../../services/files/real-path.ts";
import { type Door, openDoor, type Standpoint } from "../door.ts";

const memory = z.object({
  version: z.literal(1),
  /** Oldest first: a folder in which a session met a profile. */
  visits: z.array(z.object({ session: z.string(), folder: z.string() })),
});

/** The door at the client's folder, and one for each other profile that it has been under. */
export function doorsFor(
  records: Parameters<typeof openDoor>[0],
  here: Door,
  from: Standpoint,
  { cwd = from.cwd, session_id: id }: { cwd?: string; session_id?: string },
): Door[] {
  if (!here.config.sources().some(({ text }) => text.includes("match_"))) return [here];
  const file = join(records.folder.root, "hook-sessions.json");
  const { visits = [] } = attempt(() => memory.parse(JSON.parse(readFileSync(file, "utf8")))) ?? {};
  const session = sha256Hex(id ?? "");
  const earlier = visits.filter((visit) => visit.session === session).map(({ folder }) => folder);
  const doors = new Map([[here.config.profile, here]]);
  const met = new Map<string, string>();
  for (const folder of new Set([...earlier, from.env.CLAUDE_PROJECT_DIR || cwd, from.cwd, cwd])) {
    const door = folder === cwd ? here : openDoor(records, { ...from, cwd: folder });
    const { profile } = door.config;
    if (!profile || met.has(profile)) continue;
    met.set(profile, folder);
    doors.set(profile, door);
  }
  const added = [...met.values()].filter((folder) => !earlier.includes(folder));
  if (id !== undefined && added.length > 0) {
    const all = [...visits, ...added.map((folder) => ({ session, folder }))];
    writeAtomically(
      file,
      JSON.stringify({ version: 1, visits: all.slice(-DOOR_LIMITS.maxHookSessions) }),
      0o600,
    );
  }
  return [...doors.values()];
}

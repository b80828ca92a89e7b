import { join, relative } from "node:path";
import type { Config } from "../../base/config/schema.ts";
import { programsOf } from "../../services/files/programs.ts";
import { attempt, realPath } from "../../services/files/real-path.ts";
import { isWithin } from "../../services/files/refusal.ts";

export interface Exposure {
  /** The agent's place among the `[[agents]]`. */
  index: number;
  message: string;
  fix: string;
}

/** Agents that can write where a program looks for its imports, which are as good as the program. */
export function exposedPrograms(config: Config): Exposure[] {
  const writers = config.agents.filter(
    ({ enabled, permissions }) => enabled && permissions.has("filesystem.write"),
  );
  const real = (path: string): string => attempt(() => realPath(path)) ?? path;
  const programs = writers.length > 0 ? programsOf(config) : [];
  return writers.flatMap((agent) => {
    const grants = agent.filesystem.writablePaths.map(real);
    const reaches = (folder: string): boolean =>
      grants.some(
        (grant) =>
          isWithin(folder, grant) ||
          (isWithin(grant, folder) && IMPORTED.test(join("/", grant.slice(folder.length)))),
      );
    return [...new Set(programs.map(({ owner }) => owner))].flatMap((owner) => {
      const folders = programs.flatMap((program) => (program.owner === owner ? program.folders : []));
      const folder = folders.map(real).find(reaches);
      if (folder === undefined) return [];
      return {
        index: config.agents.indexOf(agent),
        message: `agent "${agent.name}" can write in ${relative(real(config.directory), folder).replace(/^\.\..*/, folder) || "the config's folder"}, beside ${owner}, which runs unconfined and may import what it finds there`,
        fix: "Narrow writable_paths to a folder that holds no code, or move the program.",
      };
    });
  });
}

/** Below a program's folder, these hold code. Another folder there, such as `out`, is taken to hold data. */
const IMPORTED =
  /^\/(node_modules|\.?venv|site-packages|vendor|lib|src|dist|bin)(\/|$)|^\/[^/]+\.([cm]?[jt]s|py|sh|rb)$/;

import { join } from "node:path";
import { installed } from "../../base/common/install.ts";
import type { Config } from "../../base/config/schema.ts";
import { PACKAGES_FOLDER } from "../../base/store/layout.ts";

/** What no agent may read or write: whoever could change these could widen their own grants. */
export function protectedPaths(config: Config): string[] {
  const modules = config.agents.flatMap(({ code }) => (code.kind === "wasm" ? code.path : []));
  const beside = [".env", "runtime.toml", "config.toml", PACKAGES_FOLDER].map((name) =>
    join(config.directory, name),
  );
  const program = [
    process.execPath,
    ...["dist", "wit", "node_modules", "package.json"].map((name) => installed(name)),
  ];
  // A process's environment, with its keys, can be read under /proc.
  const own = [
    config.sources().map(({ file }) => file),
    config.dataDirectory,
    config.cacheDirectory,
    config.logging.file ?? [],
    "/proc",
  ];
  const { policies, evidence } = config.governance;
  const governing = [
    ...policies.map(({ file }) => file),
    evidence?.file,
    config.broker.vaultKeyFile,
    config.network.settings.caFile,
    config.dashboard.tls?.keyFile,
  ].flatMap((file) => file ?? []);
  // It holds the journals of every agent of the mesh.
  own.push(config.mesh.sharedDirectory ?? []);
  return [...new Set([...own.flat(), ...governing, ...beside, ...modules, ...program])];
}

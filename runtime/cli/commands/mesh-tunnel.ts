import { spawnSync } from "node:child_process";
import { existsSync, rmSync } from "node:fs";
import { networkInterfaces } from "node:os";
import { join } from "node:path";
import type { Command } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { note, printResult } from "../../base/command/output.ts";
import { dataFolder } from "../../base/command/reach.ts";
import { writeAtomically } from "../../base/common/atomic.ts";
import { AkshiError, systemCode } from "../../base/common/errors.ts";
import { loadConfig } from "../../base/config/load.ts";
import { Identity } from "../../record/identity/identity.ts";
import { interfaceOf, planTunnel, renderTunnel, tunnelKeys } from "../../services/mesh/tunnel.ts";

type Options = Globals & { dryRun?: boolean };

export function registerTunnel(mesh: Command): void {
  const tunnel = mesh.command("tunnel").description("Run a WireGuard tunnel to the peers; needs root");
  const dryRun = ["--dry-run", "show what would be done"] as const;
  tunnel
    .command("up")
    .description("Write the configuration and apply it")
    .option(...dryRun)
    .action(action(up));
  tunnel
    .command("down")
    .description("Remove the tunnel")
    .option(...dryRun)
    .action(action(down));
}

function locate(options: Globals): { identity: Identity; name: string; file: string; isUp: boolean } {
  const folder = dataFolder(options);
  const identity = Identity.open(folder);
  const name = interfaceOf(identity.node.did);
  const file = join(folder.security, `${name}.conf`);
  return { identity, name, file, isUp: existsSync(file) && name in networkInterfaces() };
}

function wgQuick(verb: "up" | "down", file: string): void {
  // wireguard-go stays behind, and would hold a pipe open. So only this command's own terminal gets the output.
  const { error, status } = spawnSync("wg-quick", [verb, file], { stdio: ["ignore", 2, 2], timeout: 60_000 });
  if (systemCode(error) === "ENOENT")
    throw new AkshiError(
      "not_found",
      "wg-quick is missing. Install wireguard-tools, and wireguard-go if the kernel has no WireGuard.",
    );
  if (status !== 0)
    throw new AkshiError("io_error", `wg-quick ${verb} failed, as it says above. It needs root.`);
}

function up(options: Options): void {
  const { mesh } = loadConfig(options.config).config;
  const { identity, name, file, isUp } = locate(options);
  const plan = planTunnel(mesh, identity.node.did);
  for (const peer of mesh.peers.filter(({ tunnel }) => !tunnel))
    note(`"${peer.name}" is left out: its entry has no wireguard_public_key.`);
  const shown = renderTunnel(plan, mesh.wireguard.port, "(hidden)");
  const result = { ...plan, file, config: shown, applied: !options.dryRun };
  if (options.dryRun)
    return printResult(options, result, () => `Would write ${file}, and run wg-quick up on it:\n\n${shown}`);
  if (plan.peers.length === 0)
    throw new AkshiError(
      "invalid_config",
      "no peer has a wireguard_public_key, which `akshi mesh keygen` prints there",
    );
  if (isUp) wgQuick("down", file);
  writeAtomically(
    file,
    renderTunnel(plan, mesh.wireguard.port, tunnelKeys(identity, mesh.wireguard.privateKey).privateKey),
    0o600,
  );
  wgQuick("up", file);
  if (!mesh.wireguard.enabled)
    note("For the mesh to use the tunnel, set enabled = true in [mesh.wireguard].");
  printResult(options, result, () => `${name} is up at ${plan.address}.`);
}

function down(options: Options): void {
  const { name, file, isUp } = locate(options);
  const applied = isUp && !options.dryRun;
  if (applied) wgQuick("down", file);
  if (!options.dryRun) rmSync(file, { force: true });
  const text = isUp && !applied ? `Would run wg-quick down ${file}` : `${name} is down.`;
  printResult(options, { interface: name, applied }, () => text);
}

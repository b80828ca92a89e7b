import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import { optionalConfig } from "../../base/command/optional-config.ts";
import { action, type Globals, positiveInteger } from "../../base/command/options.ts";
import { note, printResult, table, withProgress } from "../../base/command/output.ts";
import { askNode } from "../../base/command/reach.ts";
import { AkshiError, messageOf } from "../../base/common/errors.ts";
import { plural } from "../../base/common/strings.ts";
import type { MeshStatus, Sighting } from "../../services/mesh/status.ts";
import { registerPeers } from "./mesh-peers.ts";
import { registerTunnel } from "./mesh-tunnel.ts";

export function register(program: Command): void {
  const mesh = program.command("mesh").description("Sync journals and exchange tasks with other nodes");
  registerPeers(mesh);
  mesh.command("status").description("Show each peer, and how far behind it is").action(action(status));
  mesh
    .command("discover")
    .description("Look for nodes on the local network; this trusts none of them")
    .option("--timeout-ms <ms>", "how long to listen", positiveInteger, 5000)
    .action(action(discover));
  mesh
    .command("transport-check")
    .description("Check the listener, and the way to each peer")
    .option("--require-ready", "exit 1 unless all are ready")
    .action(action(checkTransports));
  const dht = mesh.command("dht").description("Use the mesh's private DHT");
  dht.command("bootstrap").description("Join by way of the bootstrap nodes").action(action(bootstrap));
  dht.command("publish").description("Publish this node's signed addresses").action(action(publish));
  dht.command("resolve <did>").description("Look up a node's addresses").action(action(resolve));
  registerTunnel(mesh);
}

function describe({ enabled, name, did, listen_addr, peers, missing }: MeshStatus): string {
  if (!enabled) return "The mesh is off. To turn it on, set enabled = true in [mesh].";
  const rows = peers.map((peer) => [
    ...[peer.name, peer.endpoint, peer.state, `lag=${peer.lag}`],
    [peer.declined && `declined=${peer.declined}`, peer.tasks && `tasks=${peer.tasks}`, peer.error]
      .filter(Boolean)
      .join(" "),
  ]);
  return [
    `${name} (${did}) ${listen_addr ? `listens on ${listen_addr}` : "is not running"}.`,
    ...(missing > 0 ? [`Catching up: ${missing.toLocaleString("en-US")} to come.`] : []),
    rows.length > 0
      ? `Peers:${table(["", "", "", "", ""], rows)}`
      : "No peers. Add one with `akshi mesh add-peer`.",
  ].join("\n");
}

async function status(options: Globals): Promise<void> {
  printResult(options, await askNode(options, "mesh.status", {}), describe);
}

async function discover(options: Globals & { timeoutMs: number }): Promise<void> {
  const trusted = optionalConfig(options)?.mesh.peers.map(({ did }) => did) ?? [];
  const { Mdns } = await import("../../services/mesh/mdns.ts");
  const seen = new Map<string, Sighting>();
  const mdns = new Mdns(
    (sighting) => seen.set(sighting.did, sighting),
    (error) => note(`mDNS does not work here: ${messageOf(error)}`),
  );
  mdns.browse();
  // A question can be lost.
  const again = setInterval(() => mdns.browse(), 1000);
  await withProgress("Listening", sleep(Math.min(options.timeoutMs, 2 ** 31 - 1)));
  clearInterval(again);
  await mdns.close();
  const nodes = [...seen.values()].map((node) => ({ ...node, trusted: trusted.includes(node.did) }));
  const rows = nodes.map(({ name, addresses, trusted, did }) => [
    name,
    addresses.join(" "),
    trusted ? "yes" : "no",
    did,
  ]);
  printResult(options, { nodes }, () =>
    rows.length > 0
      ? table(["NAME", "ADDRESS", "TRUSTED", "DID"], rows)
      : 'No node answered. A node answers when its [mesh] has peer_discovery = "mdns".',
  );
}

async function checkTransports(options: Globals & { requireReady?: boolean }): Promise<void> {
  const { enabled, listen_addr, peers } = await askNode(options, "mesh.status", {});
  const silent = enabled ? "no node is running" : "[mesh] enabled is not true";
  const checks = [
    { name: "listener", ready: listen_addr !== null, detail: listen_addr ?? silent },
    ...peers.map(({ name, state, endpoint, error }) => ({
      name: `peer ${name}`,
      ready: state === "connected",
      detail: error ?? endpoint,
    })),
  ];
  const ready = checks.every((check) => check.ready);
  const rows = checks.map((check) => [check.name, check.ready ? "ready" : "not ready", check.detail]);
  printResult(options, { ready, checks }, () => table(["TRANSPORT", "STATE", "DETAIL"], rows));
  if (options.requireReady && !ready) process.exitCode = 1;
}

async function bootstrap(options: Globals): Promise<void> {
  const result = await askNode(options, "dht.bootstrap", {});
  const lines = result.bootstrap_nodes.map(({ address, error }) => `${address}: ${error ?? "reached"}`);
  printResult(options, result, () =>
    [...lines, `Connected to ${plural(result.connected, "node")}.`].join("\n"),
  );
  if (result.connected === 0 && lines.length > 0) process.exitCode = 1;
}

async function publish(options: Globals): Promise<void> {
  const result = await askNode(options, "dht.publish", {});
  if (result.kept_by === 0)
    throw new AkshiError(
      "upstream_error",
      "no other node took the record. Check [mesh.dht] bootstrap_nodes.",
    );
  printResult(
    options,
    result,
    ({ record, kept_by }) => `${record.addresses.join(" ")} is kept by ${plural(kept_by, "node")}.`,
  );
}

async function resolve(options: Globals, did: string): Promise<void> {
  printResult(options, await askNode(options, "dht.resolve", { did }), ({ name, addresses, trusted }) => {
    return `${name}: ${addresses.join(" ")} (${trusted ? "trusted" : "not trusted"})`;
  });
}

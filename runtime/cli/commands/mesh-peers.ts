import { createPublicKey } from "node:crypto";
import { realpathSync, statSync } from "node:fs";
import type { Command } from "commander";
import { stringify } from "smol-toml";
import { parseTOML } from "toml-eslint-parser";
import { optionalConfig } from "../../base/command/optional-config.ts";
import { action, type Globals } from "../../base/command/options.ts";
import { note, printResult } from "../../base/command/output.ts";
import { dataFolder } from "../../base/command/reach.ts";
import { writeAtomically } from "../../base/common/atomic.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { didYouMean } from "../../base/common/strings.ts";
import { checkConfig, loadConfig, requireValid } from "../../base/config/load.ts";
import { readConfigSource, readConfigText } from "../../base/config/locate.ts";
import { didOfPublicKey, parseAddress } from "../../base/config/mesh-values.ts";
import { ControlClient } from "../../base/control/client.ts";
import { Identity } from "../../record/identity/identity.ts";
import { tunnelKeys } from "../../services/mesh/tunnel.ts";

interface PeerOptions extends Globals {
  endpoint?: string;
  topics?: string[];
  agents?: string[];
  wireguardPublicKey?: string;
}

export function registerPeers(mesh: Command): void {
  const list = (text: string): string[] => text.split(",").filter(Boolean);
  mesh.command("keygen").description("Print the key that peers put in public_key").action(action(keygen));
  mesh
    .command("add-peer <name> <public-key>")
    .description("Trust a node: write its entry into the config, and tell the running node")
    .option("--endpoint <host:port>", "its listen_addr")
    .option("--topics <list>", "the only journals that it may write", list)
    .option("--agents <list>", "the only agents that it may send tasks to", list)
    .option("--wireguard-public-key <key>", "its key for a tunnel")
    .action(action(addPeer));
  mesh
    .command("remove-peer <name>")
    .description("Withdraw trust from a node, at once")
    .action(action(removePeer));
}

function keygen(options: Globals): void {
  let config;
  try {
    config = optionalConfig(options);
  } catch {
    // A config cannot be whole before its peers' keys are known.
  }
  const identity = Identity.open(dataFolder(options));
  const { x = "" } = createPublicKey(identity.node.key).export({ format: "jwk" });
  const keys = {
    public_key: Buffer.from(x, "base64url").toString("base64"),
    did: identity.node.did,
    wireguard_public_key: tunnelKeys(identity, config?.mesh.wireguard.privateKey ?? null).publicKey,
  };
  printResult(options, keys, ({ public_key }) => public_key);
  if (!options.json)
    note(`As a DID: ${keys.did}\nOnly for a tunnel: wireguard_public_key = "${keys.wireguard_public_key}"`);
}

/** Saves the text if it is a valid config, and has a running node take up its peers. */
async function save(options: Globals, file: string, text: string): Promise<void> {
  const { config } = requireValid(checkConfig(readConfigSource(file, process.env, text)));
  writeAtomically(realpathSync(file), text, statSync(file).mode & 0o777);
  const client = await ControlClient.connect(dataFolder(options));
  const applied = await client?.call("mesh.reload", {}).finally(() => client.close());
  if (!config.mesh.enabled) note("The mesh is off. To turn it on, set enabled = true in [mesh].");
  else if (applied?.running === false) note("Run `akshi restart` to turn the mesh on.");
}

const tablesOf = (text: string) => parseTOML(text).body[0].body.filter((node) => node.type === "TOMLTable");

async function addPeer(options: PeerOptions, name: string, key: string): Promise<void> {
  const { file, mesh } = loadConfig(options.config).config;
  const did = didOfPublicKey(key);
  if (!did)
    throw new AkshiError(
      "invalid_argument",
      "that is not a node's key. Paste what `akshi mesh keygen` prints on the peer.",
    );
  if (did === Identity.open(dataFolder(options)).node.did)
    throw new AkshiError(
      "invalid_argument",
      "that is this node's own key. Run `akshi mesh keygen` on the peer.",
    );
  const { endpoint, topics, agents, wireguardPublicKey: wireguard_public_key } = options;
  if (endpoint !== undefined && !parseAddress(endpoint))
    throw new AkshiError(
      "invalid_argument",
      "--endpoint must be a host and a port, such as 192.168.1.20:4820.",
    );
  const listed = mesh.peers.find((peer) => peer.name === name || peer.did === did);
  if (listed)
    throw new AkshiError(
      "invalid_argument",
      `the peer "${listed.name}" already has this ${listed.name === name ? "name" : "key"}. ` +
        `To replace it, first run \`akshi mesh remove-peer ${listed.name}\`.`,
    );
  const text = readConfigText(file);
  const table = tablesOf(text).some(({ resolvedKey }) => resolvedKey.join() === "mesh")
    ? ""
    : "[mesh]\nenabled = true\n\n";
  const entry = stringify({ name, endpoint, public_key: key, topics, agents, wireguard_public_key }).trim();
  const added = `\n\n${table}[[mesh.peers]]\n${entry}\n`;
  await save(
    options,
    file,
    text.trimEnd() + (text.includes("\r\n") ? added.replaceAll("\n", "\r\n") : added),
  );
  printResult(
    options,
    { name, did, added: true },
    () => `Added "${name}" (${did}). It must add this node too.`,
  );
}

async function removePeer(options: Globals, name: string): Promise<void> {
  const { file, mesh } = loadConfig(options.config).config;
  const index = mesh.peers.findIndex((peer) => peer.name === name || peer.did === name);
  if (index === -1) {
    const hint = didYouMean(
      name,
      mesh.peers.map((peer) => peer.name),
    );
    throw new AkshiError(
      "not_found",
      `there is no peer named ${JSON.stringify(name)} in [[mesh.peers]].${hint}`,
    );
  }
  const text = readConfigText(file);
  const table = tablesOf(text).find(({ resolvedKey }) => resolvedKey.join() === `mesh,peers,${index}`);
  if (!table)
    throw new AkshiError(
      "conflict",
      `"${name}" is written inline. Delete it by hand, and run \`akshi reload\`.`,
    );
  // The table's range ends before a comment on its last line.
  const rest = text.slice(table.range[1]).replace(/^[^\r\n]*(\r?\n)*/, "");
  await save(options, file, text.slice(0, table.range[0]) + rest);
  printResult(
    options,
    { name, removed: true },
    () => `Removed "${name}". The entries that it has written stay.`,
  );
}

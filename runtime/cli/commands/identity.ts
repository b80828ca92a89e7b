import { existsSync } from "node:fs";
import { extname } from "node:path";
import type { Command } from "commander";
import { action, type Globals } from "../../base/command/options.ts";
import { printResult, table } from "../../base/command/output.ts";
import { dataFolder, withDatabase } from "../../base/command/reach.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { digest } from "../../base/common/hash.ts";
import { readTextFile, readUserFile } from "../../base/common/text.ts";
import { loadConfig } from "../../base/config/load.ts";
import { agentNamed } from "../../base/config/schema.ts";
import { AUDIT_LIMITS } from "../../base/limits/audit.ts";
import { Attestations } from "../../record/audit/attestations.ts";
import { Identity } from "../../record/identity/identity.ts";
import { signerOption } from "../../record/identity/signer-option.ts";
import { isSignedBy } from "../../record/identity/signer.ts";

export function register(program: Command): void {
  program
    .command("identity")
    .description("Show the DIDs of the node and its agents")
    .option("-a, --agent <name>", "this agent's DID and its signed attestation")
    .action(action(showIdentity));

  program
    .command("sign-payload <file>")
    .description("Print the node's detached Ed25519 signature of a file")
    .action(action(signPayload));

  program
    .command("verify-payload <file> [signature]")
    .description("Check a detached signature (default: the .sig file beside it); exits 1 if it is bad")
    .addOption(signerOption("whose signature it must be (default: this node's)"))
    .action(action(verifyPayload));
}

function showIdentity(options: Globals & { agent?: string }): Promise<void> {
  const { config } = loadConfig(options.config);
  return withDatabase(options, (database, folder) => {
    const identity = Identity.open(folder);
    if (options.agent !== undefined) {
      const { name } = agentNamed(config, options.agent);
      const attestation = new Attestations(database).of(name) ?? null;
      const result = { name, did: identity.agent(name).did, node: identity.node.did, attestation };
      return printResult(
        options,
        result,
        ({ did }) =>
          `${did}\n\n${attestation ? JSON.stringify(attestation, null, 2) : "It has no attestation until it first runs."}`,
      );
    }
    const agents = config.agents.map(({ name }) => ({ name, did: identity.agent(name).did }));
    const result = {
      did: identity.node.did,
      web_did: config.webDid,
      name: config.name,
      key_file: folder.nodeKey,
      agents,
    };
    const rows = agents.map(({ name, did }) => [name, did]);
    printResult(options, result, ({ did }) =>
      rows.length > 0 ? `${did}\n\n${table(["AGENT", "DID"], rows)}` : did,
    );
  });
}

function signPayload(options: Globals, file: string): void {
  const payload = readUserFile(file, AUDIT_LIMITS.maxPayloadBytes);
  const { node } = Identity.open(dataFolder(options));
  printResult(
    options,
    { signer: node.did, hash: digest(payload), signature: node.sign(payload) },
    ({ signature }) => signature,
  );
}

function verifyPayload(options: Globals & { signer?: string }, file: string, named?: string): void {
  const payload = readUserFile(file, AUDIT_LIMITS.maxPayloadBytes);
  const beside = [`${file}.sig`, `${file.slice(0, file.length - extname(file).length)}.sig`];
  const signatureFile = named ?? beside.find((path) => existsSync(path));
  if (!signatureFile)
    throw new AkshiError(
      "not_found",
      `there is no ${[...new Set(beside)].join(" or ")}. Name the signature's file after ${file}.`,
    );
  // The file may be what `sign-payload --json` printed.
  const signature = /ed25519:[\w+/=]+/.exec(readTextFile(signatureFile, 65_536))?.[0] ?? "";
  const signer = options.signer ?? Identity.open(dataFolder(options)).node.did;
  const valid = isSignedBy(signer, payload, signature);
  if (!valid) process.exitCode = 1;
  printResult(options, { valid, signer }, () =>
    valid
      ? `Valid: ${file} was signed by ${signer}.`
      : `NOT VALID: ${signatureFile} is not the signature of ${signer} over ${file}.`,
  );
}

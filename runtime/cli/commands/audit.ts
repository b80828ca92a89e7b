import { extname } from "node:path";
import { type Command, Option } from "commander";
import { action, type Globals, positiveInteger } from "../../base/command/options.ts";
import { printResult, withProgress, write } from "../../base/command/output.ts";
import { withDatabase } from "../../base/command/reach.ts";
import { writeStreamAtomically } from "../../base/common/atomic.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { parseJson } from "../../base/common/json.ts";
import { plural } from "../../base/common/strings.ts";
import { readTextFile } from "../../base/common/text.ts";
import { loadConfig } from "../../base/config/load.ts";
import type { Config } from "../../base/config/schema.ts";
import { AUDIT_LIMITS } from "../../base/limits/audit.ts";
import { receiptProblem, type Verdict } from "../../record/audit/check.ts";
import { type AuditSource, exportedReceipts, exportHeader } from "../../record/audit/export.ts";
import type { ExportFilter, ExportHeader, Receipt } from "../../record/audit/format.ts";
import { EXPORT_FORMATS, type ExportFormat, renderExport } from "../../record/audit/render.ts";
import { NODE_CRYPTOGRAPHY, verifyExport } from "../../record/audit/verify.ts";
import { Identity } from "../../record/identity/identity.ts";
import { signerOption } from "../../record/identity/signer-option.ts";
import { registerVerifyJournal } from "./verify-journal.ts";
import { registerVerifyTrace } from "./verify-trace.ts";

type Filtered = Globals & ExportFilter;
type Pinned = Globals & { signer?: string };

export function register(program: Command): void {
  const audit = program.command("audit").description("Export and verify signed receipts");
  withFilters(audit.command("export [file]").description("Print the receipts, or write them to a file"))
    .addOption(
      new Option("--format <format>", "default: by the file's name, or json; csv does not verify").choices(
        EXPORT_FORMATS,
      ),
    )
    .option("-o, --output <file>", "the same as naming the file")
    .action(action(exportAudit));

  audit
    .command("verify <file>")
    .description("Check an export; needs no node or config, and exits 1 at the first bad receipt")
    .addOption(signerOption("the node that must have signed it"))
    .action(action(verify));

  audit
    .command("verify-receipt <file>")
    .description("Check the hash and signature of a single receipt")
    .addOption(signerOption("the agent that must have signed it"))
    .action(action(verifyReceipt));

  registerVerifyTrace(audit);
  registerVerifyJournal(audit);

  withFilters(
    audit.command("bundle").description("Pack receipts, attestations and the DID document for an auditor"),
  )
    .requiredOption("-o, --output <file>", "the archive to write, such as audit.tar.gz")
    .action(action(bundle));

  audit
    .command("verify-bundle <file> [signature]")
    .description("Check a bundle, or the manifest.json and manifest.sig of an unpacked one")
    .addOption(signerOption("the node that must have signed it"))
    .action(
      action(async (options: Pinned, file: string, signature?: string) => {
        const { verifyBundle } = await import("../../record/audit/bundle.ts");
        report(options, await withProgress(() => "Verifying", verifyBundle(file, signature, options.signer)));
      }),
    );
}

function withFilters(command: Command): Command {
  return command
    .option("-a, --agent <name>", "only this agent's chain")
    .option("--since <time>", "from this ISO date or time (UTC unless it has a zone)")
    .option("--until <time>", "up to this time, or to the end of this date")
    .option("--limit <count>", "only the latest so many", positiveInteger);
}

/** Runs `work` on the stores as they are at one moment, and then says what was written to `output`. */
async function exporting(
  options: Filtered,
  output: string | undefined,
  work: (source: AuditSource & { config: Config }, header: ExportHeader) => Promise<void>,
): Promise<void> {
  const { config } = loadConfig(options.config);
  const { agent, since, until, limit } = options;
  const { heads, node } = await withDatabase(options, async (database, folder) => {
    const source = { database, config, identity: Identity.open(folder), clock: Date.now };
    database.holdStill();
    const header = exportHeader(source, { agent, since, until, limit });
    await (output ? withProgress(() => "Exporting", work(source, header)) : work(source, header));
    return header;
  });
  if (output === undefined) return;
  const receipts = heads.reduce((sum, head) => sum + head.seq - head.first_seq + 1, 0);
  printResult(
    options,
    { file: output, receipts, chains: heads.length, signer: node },
    () => `Wrote ${plural(receipts, "receipt")} to ${output}, signed by ${node}.`,
  );
}

function exportAudit(
  options: Filtered & { format?: ExportFormat; output?: string },
  file = options.output,
): Promise<void> {
  const format = options.format ?? EXPORT_FORMATS.find((one) => extname(file ?? "") === `.${one}`) ?? "json";
  return exporting(options, file, async ({ database }, header) => {
    const chunks = renderExport(format, header, exportedReceipts(database, header));
    if (file !== undefined) return writeStreamAtomically(file, chunks);
    for (const chunk of chunks) await write(chunk);
  });
}

async function bundle(options: Filtered & { output: string }): Promise<void> {
  const { writeBundle } = await import("../../record/audit/bundle.ts");
  await exporting(options, options.output, (source, header) =>
    writeBundle(source, header, source.config.webDid, options.output),
  );
}

async function verify(options: Pinned, file: string): Promise<void> {
  if (extname(file) === ".csv")
    throw new AkshiError(
      "verification_failed",
      "a CSV export is for reading, and holds no signed heads. Export JSON or JSONL to verify.",
    );
  if (/\.(tar|tar\.gz|tgz)$/.test(file))
    throw new AkshiError(
      "verification_failed",
      `${file} is an archive. Check a bundle with \`akshi audit verify-bundle\`.`,
    );
  let seen = 0;
  const verdict = verifyExport(file, options.signer, (count) => (seen = count));
  report(options, await withProgress(() => `Verifying receipt ${seen}`, verdict));
}

function report(options: Pinned, verdict: Verdict): void {
  if (!verdict.valid) process.exitCode = 1;
  printResult(
    options,
    verdict,
    ({ valid, signer, first_bad: bad, problem, filter = {}, unknown_outcomes: unknown }) =>
      [
        valid && `Valid: ${plural(verdict.receipts, "receipt")} in ${plural(verdict.chains, "chain")}.`,
        !valid && `NOT VALID: ${bad ? `receipt #${bad.seq} of ${bad.agent}: ` : ""}${problem}.`,
        signer && `Signed by ${signer} ("${verdict.node_name}") at ${verdict.exported_at}.`,
        Object.keys(filter).length > 0 &&
          `It was filtered: ${Object.entries(filter)
            .map((entry) => entry.join(" "))
            .join(", ")}.`,
        valid && unknown > 0 && `${plural(unknown, "action")} began and the outcome is unknown.`,
        valid &&
          !options.signer &&
          "Anyone can make a key: add --signer DID to require the node that you trust.",
      ]
        .filter(Boolean)
        .join("\n"),
  );
}

async function verifyReceipt(options: Pinned, file: string): Promise<void> {
  const receipt = parseJson(readTextFile(file, AUDIT_LIMITS.maxRecordChars), file) as unknown as Receipt;
  const problem =
    (await receiptProblem(receipt, NODE_CRYPTOGRAPHY)) ??
    (options.signer && options.signer !== receipt.did
      ? `it was signed by ${receipt.did}, not by ${options.signer}`
      : null);
  if (problem) {
    process.exitCode = 1;
    return printResult(options, { valid: false, problem }, () => `NOT VALID: ${problem}.`);
  }
  const { agent, seq, did: signer } = receipt;
  printResult(
    options,
    { valid: true, agent, seq, signer },
    () => `Valid: receipt #${seq} of ${agent}, signed by ${signer}.`,
  );
}

import { existsSync } from "node:fs";
import type { Command } from "commander";
import * as z from "zod";
import { action, type Globals } from "../../base/command/options.ts";
import { printResult, table } from "../../base/command/output.ts";
import { withDatabase } from "../../base/command/reach.ts";
import { AkshiError } from "../../base/common/errors.ts";
import { parseJson } from "../../base/common/json.ts";
import { clip, plural } from "../../base/common/strings.ts";
import { readTextFile } from "../../base/common/text.ts";
import { validate } from "../../base/common/validate.ts";
import { AUDIT_LIMITS } from "../../base/limits/audit.ts";
import { callOf, receiptsOf } from "../../record/audit/against-trace.ts";
import { receiptProblem } from "../../record/audit/check.ts";
import type { Receipt } from "../../record/audit/format.ts";
import { type Recording, type Trace, TraceReader } from "../../record/audit/trace-reader.ts";
import { NODE_CRYPTOGRAPHY } from "../../record/audit/verify.ts";
import { Identity } from "../../record/identity/identity.ts";
import { signerOption } from "../../record/identity/signer-option.ts";

type Options = Globals & { recording?: string; signer?: string };

const savedReceipt = z.looseObject({ trace_id: z.string("it is of no tick, so it has no trace") });
const savedRecording = z.looseObject({
  type: z.literal("akshi.recording"),
  ticks: z.array(z.looseObject({ calls: z.array(z.looseObject({})) })),
});

export function registerVerifyTrace(audit: Command): void {
  audit
    .command("verify-trace <receipt-or-trace>")
    .description(
      "Check a receipt's file, or all receipts of a trace id, against the calls that the trace holds",
    )
    .option("--recording <file>", "take the trace from a file of `akshi replay --save`; needs no data folder")
    .addOption(signerOption("the agent that must have signed"))
    .action(action(verifyTrace));
}

function readSaved<T>(file: string, schema: z.ZodType, maxBytes: number): T {
  const saved = parseJson(readTextFile(file, maxBytes), file);
  validate(schema, saved, file);
  return saved as T;
}

async function gather(
  options: Options,
  named: string,
): Promise<{ receipts: Receipt[]; trace: Trace; signer?: string }> {
  const isFile = /[./]/.test(named) || existsSync(named);
  const receipt = isFile ? readSaved<Receipt>(named, savedReceipt, AUDIT_LIMITS.maxRecordChars) : undefined;
  const id = receipt?.trace_id ?? named;
  const { ticks } = options.recording
    ? readSaved<Recording>(options.recording, savedRecording, AUDIT_LIMITS.maxRecordingBytes)
    : { ticks: undefined };
  const recorded = ticks?.find(({ trace_id }) => String(trace_id).startsWith(id));
  if (ticks && !recorded) throw new AkshiError("not_found", `${options.recording} does not hold trace ${id}`);
  if (receipt && recorded) return { receipts: [receipt], trace: recorded };
  return withDatabase(options, (database, folder) => {
    const trace = recorded ?? new TraceReader(database).read(id);
    const signer = Identity.open(folder).agent(trace.agent).did;
    return { receipts: receipt ? [receipt] : receiptsOf(database, trace), trace, signer };
  });
}

async function verifyTrace(options: Options, named: string): Promise<void> {
  const { receipts, trace, signer: own } = await gather(options, named);
  const signer = options.signer ?? own;
  if (receipts.length === 0)
    throw new AkshiError(
      "not_found",
      `trace ${trace.trace_id} has no receipt that names a call, so there is nothing to check`,
    );
  const checked = await Promise.all(
    receipts.map(async (receipt) => {
      const forged =
        signer && signer !== receipt.did ? `it was signed by ${receipt.did}, not by ${signer}` : null;
      const call = (await receiptProblem(receipt, NODE_CRYPTOGRAPHY)) ?? forged ?? callOf(receipt, trace);
      const { seq, action, target } = receipt;
      if (typeof call === "string") return { seq, action, target, problem: call };
      return { seq, action, target, problem: null, request: call.facts?.request };
    }),
  );
  const valid = checked.every(({ problem }) => problem === null);
  if (!valid) process.exitCode = 1;
  printResult(options, { valid, trace_id: trace.trace_id, receipts: checked }, () => {
    const rows = checked.map(({ seq, action, target, problem }) => [
      seq,
      action,
      clip(String(target), 80),
      problem ?? "agrees",
    ]);
    const verdict = valid
      ? `Valid: trace ${trace.trace_id} agrees with ${plural(checked.length, "receipt")}.`
      : "NOT VALID.";
    return `${table(["RECEIPT", "CALL", "TARGET", ""], rows)}\n${verdict}`;
  });
}

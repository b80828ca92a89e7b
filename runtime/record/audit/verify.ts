/** Verifies an export's file in flat memory, however it was indented, ordered or encoded on its way. */
import { createReadStream } from "node:fs";
import { JSONParser } from "@streamparser/json";
import iconv from "iconv-lite";
import { AkshiError, messageOf } from "../../base/common/errors.ts";
import { digest } from "../../base/common/hash.ts";
import { isObject } from "../../base/common/json.ts";
import { statUserFile, wideEncoding } from "../../base/common/text.ts";
import { AUDIT_LIMITS } from "../../base/limits/audit.ts";
import { COMMON_LIMITS } from "../../base/limits/common.ts";
import { isSignedByAsync } from "../identity/signer.ts";
import { checkExport, type Cryptography, type Verdict } from "./check.ts";

export const NODE_CRYPTOGRAPHY: Cryptography = { digest, isSignedBy: isSignedByAsync };

const HEADER_FIELDS = ["type", "version", "node", "node_name", "exported_at", "filter", "heads", "signature"];

/** A receipt, with the header as far as it has been read; or, at the header's end, no receipt. */
type Item = { header: Record<string, unknown>; receipt?: unknown };

export async function verifyExport(
  path: string,
  signer?: string,
  onProgress?: (receipts: number) => void,
): Promise<Verdict> {
  statUserFile(path);
  const header = await readHeader(path);
  async function* receipts(): AsyncGenerator<unknown> {
    let count = 0;
    for await (const item of readItems(path)) {
      onProgress?.(count++);
      if ("receipt" in item) yield item.receipt;
      else if (JSON.stringify(withoutReceipts(item.header)) !== JSON.stringify(header))
        throw damaged("something was added to its header");
    }
  }
  return checkExport(header, receipts(), NODE_CRYPTOGRAPHY, signer);
}

/** Our own exports have it first. One whose keys were sorted takes a whole pass. */
async function readHeader(path: string): Promise<unknown> {
  for await (const item of readItems(path)) {
    if (!("receipt" in item) || HEADER_FIELDS.every((field) => field in item.header))
      return withoutReceipts(item.header);
  }
  return undefined;
}

function withoutReceipts(header: Record<string, unknown>): Record<string, unknown> {
  const { receipts, ...rest } = header;
  return receipts === undefined || Array.isArray(receipts) ? rest : header;
}

function damaged(cause: string): AkshiError {
  return new AkshiError(
    "verification_failed",
    `the file cannot be read as an export in JSON or JSONL: ${cause}`,
  );
}

async function* readItems(path: string): AsyncGenerator<Item> {
  const items: Item[] = [];
  const parser = makeParser((item) => items.push(item));
  let decoder: ReturnType<typeof iconv.getDecoder> | undefined;
  let sinceLastItem = 0;
  for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
    decoder ??= iconv.getDecoder(wideEncoding(chunk) ?? "utf-8");
    const text = decoder.write(chunk);
    const failure = attempt(() => parser.write(text));
    sinceLastItem = items.length > 0 ? 0 : sinceLastItem + text.length;
    yield* items.splice(0);
    if (failure) throw failure;
    if (sinceLastItem > AUDIT_LIMITS.maxRecordChars)
      throw damaged(`one record is over ${AUDIT_LIMITS.maxRecordChars} characters`);
  }
  if (attempt(() => parser.end())) throw damaged("it was cut off");
}

function attempt(parse: () => void): AkshiError | undefined {
  try {
    parse();
    return undefined;
  } catch (error) {
    return damaged(messageOf(error).slice(0, 200));
  }
}

function makeParser(emit: (item: Item) => void): JSONParser {
  const parser = new JSONParser({ separator: "" });
  /** How many members have been read at each depth. */
  const members: number[] = [];
  let header: Record<string, unknown> | undefined;
  parser.onValue = ({ value, parent, stack }) => {
    const depth = stack.length;
    if (depth > COMMON_LIMITS.maxJsonDepth) throw new Error("it nests too deeply");
    // Readers disagree on which of two equal keys counts, so one could see what was never signed.
    if (isObject(value) && Object.keys(value).length !== (members[depth + 1] ?? 0))
      throw new Error("an object has the same key twice");
    members[depth + 1] = 0;
    members[depth] = (members[depth] ?? 0) + 1;
    if (depth === 0) {
      if (header) emit({ header, receipt: value });
      else emit({ header: (header = isObject(value) ? value : {}) });
    } else if (!header && depth === 2 && stack[1]?.key === "receipts" && Array.isArray(parent)) {
      parent.length = 0;
      emit({ header: { ...stack[1].value }, receipt: value });
    }
  };
  return parser;
}

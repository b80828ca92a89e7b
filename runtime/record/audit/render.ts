import { stringify } from "csv-stringify/sync";
import { printable } from "../../base/common/strings.ts";
import type { ExportHeader, Receipt } from "./format.ts";

export const EXPORT_FORMATS = ["json", "jsonl", "csv"] as const;
export type ExportFormat = (typeof EXPORT_FORMATS)[number];

type Renderer = (header: ExportHeader, receipts: Iterable<Receipt>) => Generator<string>;

const CHUNK_CHARS = 65_536;
// prettier-ignore
const CSV_COLUMNS = [
  "agent", "seq", "ts", "kind", "action", "target", "outcome", "error.code", "error.detail", "facts",
  "trace_id", "intent", "did", "prev", "hash", "signature",
];

/** In ASCII, so that a shell or an editor that changes the code page changes no receipt. */
function asciiJson(value: object): string {
  return JSON.stringify(value).replace(
    /[^ -~]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

const RENDERERS: Record<ExportFormat, Renderer> = {
  *json(header, receipts) {
    yield `${asciiJson(header).slice(0, -1)},"receipts":[`;
    let separator = "\n";
    for (const receipt of receipts) {
      yield separator + asciiJson(receipt);
      separator = ",\n";
    }
    yield "\n]}\n";
  },
  *jsonl(header, receipts) {
    yield `${asciiJson(header)}\n`;
    for (const receipt of receipts) yield `${asciiJson(receipt)}\n`;
  },
  *csv(_header, receipts) {
    yield `${CSV_COLUMNS.join(",")}\n`;
    // Agents write some of these cells, and a spreadsheet would run one that starts like a formula.
    for (const receipt of receipts)
      yield printable(stringify([receipt], { columns: CSV_COLUMNS, escape_formulas: true }));
  },
};

/** The text of an export, in chunks. */
export function* renderExport(
  format: ExportFormat,
  header: ExportHeader,
  receipts: Iterable<Receipt>,
): Generator<string> {
  let chunk = "";
  for (const text of RENDERERS[format](header, receipts)) {
    chunk += text;
    if (chunk.length < CHUNK_CHARS) continue;
    yield chunk;
    chunk = "";
  }
  yield chunk;
}

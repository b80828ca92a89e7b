import * as z from "zod";
import { AkshiError } from "../../../base/common/errors.ts";
import { parseJson } from "../../../base/common/json.ts";
import { readTextFile } from "../../../base/common/text.ts";
import { INFERENCE_LIMITS } from "../../../base/limits/inference.ts";
import { readPrompt } from "./features.ts";
import type { Example } from "./train.ts";

const prompt = z.string("must be text");
const label = z.union([z.boolean(), z.literal([0, 1]).transform(Boolean)], "must be true or false");
const promptRow = z.object(
  { id: z.union([z.string(), z.number()], "must be text or a number"), prompt },
  "must be an object",
);
const labelledRow = z.object(
  { prompt, source: z.string("must be text").nullish(), weak_ok: label, strong_ok: label },
  "must be an object",
);

function readRows<Row>(path: string, schema: z.ZodType<Row>): Row[] {
  const lines = readTextFile(path, INFERENCE_LIMITS.maxPromptFileBytes).split("\n");
  return lines.flatMap((line, index) => {
    // Joining files that each begin with a byte-order mark leaves one at the start of a line; trim takes it.
    if (line.trim() === "") return [];
    const place = `${path} line ${index + 1}`;
    const row = schema.safeParse(parseJson(line.trim(), place));
    if (row.success) return [row.data];
    const problems = row.error.issues.map((issue) => `${issue.path.join(".") || "the row"} ${issue.message}`);
    throw new AkshiError("invalid_argument", `${place}: ${problems.join("; ")}`);
  });
}

export function readPrompts(path: string): z.infer<typeof promptRow>[] {
  return readRows(path, promptRow);
}

export function readExamples(path: string): Example[] {
  const rows = readRows(path, labelledRow);
  if (rows.length === 0) throw new AkshiError("invalid_argument", `${path} has no rows`);
  return rows.map((row) => ({
    source: row.source ?? "all",
    weakOk: row.weak_ok,
    strongOk: row.strong_ok,
    reading: readPrompt(row.prompt),
  }));
}

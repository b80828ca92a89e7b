import * as z from "zod";
import { digest } from "../../../base/common/hash.ts";
import type { JsonObject } from "../../../base/common/json.ts";
import type { Route } from "../../../base/config/sections/routes.ts";
import { JOURNAL_LIMITS } from "../../../base/limits/journal.ts";
import { entrySchema } from "../format.ts";

export const SEARCH_MODES = ["keyword", "vector", "hybrid"] as const;
const words = z.string().trim().min(1, "must not be empty").max(JOURNAL_LIMITS.maxQueryChars);

export const searchKeys = {
  query: words,
  keyword: words.optional().describe("Only entries that have all of these words."),
  mode: z.enum(SEARCH_MODES).default("hybrid"),
  limit: z.coerce.number<number>().int().min(1).max(JOURNAL_LIMITS.maxResults).default(10),
};
export type SearchQuery = z.infer<z.ZodObject<typeof searchKeys>> & { topic?: string };

export const foundSchema = z.object({
  mode: z.enum(SEARCH_MODES).describe("How it did search, which is `keyword` when there are no embeddings."),
  model: z.string().nullable(),
  notice: z.string().nullable().describe("Why the search was not as asked."),
  results: z.array(entrySchema.extend({ score: z.number() })),
});
export type Found = z.infer<typeof foundSchema>;

export interface Embedder {
  model: string;
  embed(texts: string[]): Promise<number[][]>;
}

/** A local route's model, or with no route the installed one. */
export interface LocalEmbedder extends Embedder {
  route?: Route;
}

/** What a receipt says of one batch. */
export function embeddingFacts({ model }: LocalEmbedder, texts: string[]): JsonObject {
  return { prompt_hash: digest(JSON.stringify(texts)), texts: texts.length, model, local: true };
}

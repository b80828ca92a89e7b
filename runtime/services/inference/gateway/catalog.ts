/** The gateway's list of models, and its embeddings. */
import * as z from "zod";
import type { JsonObject } from "../../../base/common/json.ts";
import type { Route } from "../../../base/config/sections/routes.ts";
import { asEmbeddingRequest, type EmbeddingRequest } from "../request.ts";
import type { Usage } from "../usage.ts";
import { fieldsOf, label } from "./dialect.ts";

/** Each route by its name and by its models, with the fields of both vendors' lists. */
export function modelsOf(routes: Route[]): (JsonObject & { id: string })[] {
  const ids = new Set(
    routes.flatMap(({ name, model, embeddingModel }) => [name, model, embeddingModel ?? model]),
  );
  const known = {
    object: "model",
    type: "model",
    created: 0,
    created_at: "1970-01-01T00:00:00Z",
    owned_by: "akshi",
  };
  return [...ids].map((id) => ({ id, display_name: id, ...known }));
}

const embeddings = z.object({
  model: label.optional(),
  input: z.union(
    [z.string(), z.array(z.string())],
    "must be text, or a list of texts: token numbers belong to one vendor",
  ),
  dimensions: z.int().nullish(),
  encoding_format: z.enum(["float", "base64"]).nullish(),
});

interface Embedded {
  vectors: number[][];
  model: string;
  usage: Usage | null;
}

export function readEmbeddings(body: JsonObject): {
  request: EmbeddingRequest;
  ignored: string[];
  reply(done: Embedded): object;
} {
  const [{ model, input, dimensions, encoding_format }, ignored] = fieldsOf(embeddings, body);
  const encoded = (vector: number[]): string | number[] =>
    encoding_format === "base64" ? Buffer.from(new Float32Array(vector).buffer).toString("base64") : vector;
  return {
    request: asEmbeddingRequest({ texts: [input].flat(), model, dimensions: dimensions ?? undefined }),
    ignored,
    reply: (done) => ({
      object: "list",
      model: done.model,
      data: done.vectors.map((vector, index) => ({ object: "embedding", index, embedding: encoded(vector) })),
      usage: { prompt_tokens: done.usage?.input_tokens ?? 0, total_tokens: done.usage?.input_tokens ?? 0 },
    }),
  };
}

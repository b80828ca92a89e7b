import * as z from "zod";
import type { Route } from "../../../base/config/sections/routes.ts";
import { ModelFailure } from "../failure.ts";
import { bearer } from "./provider.ts";
import { fetchJson, fetchLines, type Call } from "./wire.ts";

const installed = z.object({
  name: z.string(),
  size: z.number().optional(),
  digest: z.string().optional(),
  modified_at: z.string().optional(),
  remote_host: z.string().optional(),
  details: z
    .object({
      parameter_size: z.string().optional(),
      quantization_level: z.string().optional(),
      context_length: z.number().optional(),
    })
    .nullish(),
});
const listing = z.object({ models: z.array(installed).nullish() });
const progress = z.object({
  status: z.string(),
  total: z.number().optional(),
  completed: z.number().optional(),
});

export type InstalledModel = z.infer<typeof installed>;
export type PullProgress = z.infer<typeof progress>;

function call(route: Route, method: Call["method"], path: string, signal: AbortSignal, model?: string): Call {
  return {
    route,
    method,
    path,
    headers: bearer(route),
    body: model === undefined ? undefined : { model },
    signal,
  };
}

export async function listModels(route: Route, signal: AbortSignal): Promise<InstalledModel[]> {
  return (await fetchJson(call(route, "GET", "/api/tags", signal), listing)).models ?? [];
}

/** Ollama ignores case, and fills in the registry, the namespace and the tag. */
function fullName(name: string): string {
  const short = name.toLowerCase().replace(/^(https?:\/\/)?(registry\.ollama\.ai\/)?(library\/)?/, "");
  return /:[^/]*$/.test(short) ? short : `${short}:latest`;
}

export function sameModel(one: string, other: string): boolean {
  return fullName(one) === fullName(other);
}

export async function findModel(
  route: Route,
  name: string,
  signal: AbortSignal,
): Promise<InstalledModel | undefined> {
  try {
    return (await listModels(route, signal)).find((model) => sameModel(model.name, name));
  } catch (error) {
    // A server that only imitates Ollama's chat has no list, and no cloud models either.
    if (error instanceof ModelFailure && error.detail.startsWith("HTTP 404")) return undefined;
    throw error;
  }
}

const shown = z.object({
  capabilities: z.array(z.string()).optional(),
  model_info: z.record(z.string(), z.unknown()).nullish(),
});

/** Makes Ollama read the model's files. Returns what the model can do. */
export async function showModel(route: Route, name: string, signal: AbortSignal): Promise<string[]> {
  return (await fetchJson(call(route, "POST", "/api/show", signal, name), shown)).capabilities ?? [];
}

/** True only if Ollama lists what the model can do, and this is not among it. */
export async function lacks(
  route: Route,
  name: string,
  capability: "completion" | "embedding" | "vision",
  signal: AbortSignal,
): Promise<boolean> {
  const capabilities = (await ifServed(showModel(route, name, signal))) ?? [];
  return capabilities.length > 0 && !capabilities.includes(capability);
}

/** The window that a model was trained for. Ollama gives it no more, whatever is asked. */
export async function trainedWindow(route: Route, signal: AbortSignal): Promise<number | undefined> {
  const reply = await ifServed(fetchJson(call(route, "POST", "/api/show", signal, route.model), shown));
  const info = reply?.model_info ?? {};
  const tokens = info[`${String(info["general.architecture"])}.context_length`];
  return typeof tokens === "number" ? tokens : undefined;
}

/** Whether the server refuses a prompt that is too long, when told to. Older ones cut it. */
export async function obeysTruncate(route: Route, signal: AbortSignal): Promise<boolean> {
  const about = z.object({ version: z.string().optional() });
  const reply = await ifServed(fetchJson(call(route, "GET", "/api/version", signal), about));
  const [major = 0, minor = 0] = (reply?.version ?? "").split(".").map(Number);
  return major > 0 || minor >= 13;
}

/** For a question that the work can do without: a proxy in front of Ollama may not pass it on. */
async function ifServed<T>(reply: Promise<T>): Promise<T | undefined> {
  try {
    return await reply;
  } catch (error) {
    if (error instanceof ModelFailure && /^HTTP [34]/.test(error.detail)) return undefined;
    throw error;
  }
}

export async function* pullModel(
  route: Route,
  name: string,
  signal: AbortSignal,
): AsyncGenerator<PullProgress> {
  for await (const update of fetchLines(call(route, "POST", "/api/pull", signal, name), progress)) {
    yield update;
    if (update.status === "success") return;
  }
  throw new ModelFailure("passing", "the download ended early. Run the command again to resume it");
}

export async function deleteModel(route: Route, name: string, signal: AbortSignal): Promise<void> {
  await fetchJson(call(route, "DELETE", "/api/delete", signal, name), z.unknown());
}

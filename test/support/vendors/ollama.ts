import { createHash } from "node:crypto";
import { embeddingOf, sendJson, startStandIn, tokensIn, type Script, type StandIn } from "./stand-in.ts";

export interface OllamaStandIn extends StandIn {
  /** What `/api/tags` lists, by name with its tag. A model that is not listed can do anything. */
  models: Map<string, { remote_host?: string; capabilities?: string[]; trainedWindow?: number }>;
  /** What `/api/version` answers. */
  about: { version: string };
}

const line = (value: object) => `${JSON.stringify(value)}\n`;
const tagged = (name: string) => (name.includes(":") ? name : `${name}:latest`);
const digestOf = (name: string) => createHash("sha256").update(name).digest("hex");
const details = { format: "gguf", family: "llama", parameter_size: "3.2B", quantization_level: "Q4_K_M" };

/** What Ollama 0.24 does with a schema that it cannot make a grammar of. A `(?` ends its whole process. */
function grammarFault(format: unknown): [number, string] | undefined {
  const text = JSON.stringify(format ?? {});
  const patterns = [...text.matchAll(/"pattern":"(.*?)"/g)].map((match) => match[1]);
  const counts = [...text.matchAll(/"m(?:in|ax)(?:Length|Items)":(\d+)/g)].map((match) => Number(match[1]));
  if (patterns.some((pattern) => !/^\^.*\$$/.test(pattern)) || text.includes('"$ref":"#"'))
    return [500, "invalid JSON schema in format"];
  if (patterns.some((pattern) => /\(\?|\\[dws]/.test(pattern)) || counts.some((count) => count > 2000))
    return [500, "model runner has unexpectedly stopped"];
  return undefined;
}

/** Ollama's native API, on a free port. `await startOllama("first answer", { status: 500 }, "the rest")`. */
export async function startOllama(...scripts: Script[]): Promise<OllamaStandIn> {
  const models: OllamaStandIn["models"] = new Map([["llama3.2:latest", {}]]);
  const about = { version: "0.24.0" };
  const windowOf = (body) =>
    Math.min(body.options?.num_ctx ?? 4096, models.get(tagged(body.model))?.trainedWindow ?? Infinity);
  const chunk = (request, message, rest = {}) => ({
    model: request.body.model,
    created_at: new Date().toISOString(),
    message: { role: "assistant", content: "", ...message },
    done: false,
    ...rest,
  });
  const ending = ({ cut, usage }, { body }) => ({
    done: true,
    done_reason: cut ? "length" : "stop",
    prompt_eval_count: usage.input || undefined,
    // An answer is cut at the cap, or one token past a full window.
    eval_count: cut
      ? Math.min(body.options?.num_predict ?? Infinity, windowOf(body) + 1 - usage.input)
      : usage.output || undefined,
  });
  const calls = ({ toolCalls }) =>
    toolCalls.length > 0 ? toolCalls.map((call, index) => ({ function: { index, ...call } })) : undefined;

  const standIn = await startStandIn(
    {
      basePath: "",
      chatPath: "/api/chat",
      contentType: "application/x-ndjson",
      streams: ({ body }) => body.stream !== false,
      errorBody: (_status, error) => ({ error }),
      refuse({ body }) {
        if (!body.model) return [400, "model is required"];
        const can = models.get(tagged(body.model))?.capabilities;
        if (can && !can.includes("completion")) return [400, `"${body.model}" does not support chat`];
        if (can && body.tools && !can.includes("tools"))
          return [400, `registry.ollama.ai/library/${tagged(body.model)} does not support tools`];
        if (can && body.think && !can.includes("thinking"))
          return [400, `"${body.model}" does not support thinking`];
        if (body.messages.some(({ content = "" }) => typeof content !== "string"))
          return [
            400,
            "json: cannot unmarshal array into Go struct field ChatRequest.messages.content of type string",
          ];
        if (
          about.version !== "0.11.4" &&
          body.truncate === false &&
          tokensIn(body.messages) > windowOf(body)
        ) {
          return [400, "the input length exceeds the context length"];
        }
        return grammarFault(body.format);
      },
      frames: (answer, request) => ({
        body: [
          ...(answer.thinking ? [{ thinking: answer.thinking }] : []),
          ...answer.chunks.map((content) => ({ content })),
          ...(calls(answer) ? [{ tool_calls: calls(answer) }] : []),
        ].map((message) => line(chunk(request, message))),
        end: [line(chunk(request, {}, ending(answer, request)))],
        error: line({ error: answer.error }),
      }),
      whole: (answer, request) =>
        chunk(
          request,
          { content: answer.chunks.join(""), thinking: answer.thinking, tool_calls: calls(answer) },
          ending(answer, request),
        ),
      other({ method, path, body }, response) {
        const name = tagged(body.model ?? body.name ?? "");
        const missing = () => sendJson(response, 404, { error: `model '${name}' not found` });
        switch (`${method} ${path}`) {
          case "GET /api/tags":
            return sendJson(response, 200, {
              models: [...models].map(([model, { remote_host }]) => ({
                name: model,
                model,
                modified_at: "2026-01-05T10:00:00Z",
                size: 2_019_393_189,
                digest: digestOf(model),
                details,
                remote_host,
              })),
            });
          case "GET /":
            response.end("Ollama is running");
            return true;
          case "POST /v1/chat/completions": {
            const choices = [{ delta: { content: "An answer to what was left" }, finish_reason: "stop" }];
            response.writeHead(200, { "content-type": "text/event-stream" });
            response.end(`data: ${JSON.stringify({ system_fingerprint: "fp_ollama", choices })}\n\n`);
            return true;
          }
          case "GET /api/version":
            return sendJson(response, 200, about);
          case "POST /api/show": {
            if (!models.has(name)) return missing();
            const {
              trainedWindow = 131_072,
              capabilities = ["completion", "tools"],
              remote_host,
            } = models.get(name);
            const model_info = { "general.architecture": "llama", "llama.context_length": trainedWindow };
            return sendJson(response, 200, { details, capabilities, model_info, remote_host });
          }
          case "POST /api/embed":
            if (
              body.truncate === false &&
              [body.input].flat().some((text) => tokensIn(text) > windowOf(body))
            )
              return sendJson(response, 400, { error: "the input length exceeds the context length" });
            return sendJson(response, 200, {
              model: body.model,
              embeddings: [body.input].flat().map(embeddingOf),
              prompt_eval_count: tokensIn(body.input),
            });
          case "DELETE /api/delete":
            return models.delete(name) ? sendJson(response, 200, {}) : missing();
          case "POST /api/pull": {
            response.writeHead(200, { "content-type": "application/x-ndjson" });
            response.write(line({ status: "pulling manifest" }));
            if (name.startsWith("no-such")) {
              response.end(line({ error: "pull model manifest: file does not exist" }));
              return true;
            }
            const digest = `sha256:${digestOf(name)}`;
            for (const completed of [0, 500, 1000]) {
              response.write(
                line({ status: `pulling ${digest.slice(7, 19)}`, digest, total: 1000, completed }),
              );
            }
            models.set(name, {});
            response.end(line({ status: "verifying sha256 digest" }) + line({ status: "success" }));
            return true;
          }
          default:
            return false;
        }
      },
    },
    scripts,
  );
  return { ...standIn, models, about };
}

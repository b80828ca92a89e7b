/** Models and routing */
export const INFERENCE_LIMITS = {
  /** Routes in one config. */
  maxRoutes: 64,
  /** One request: prompt, messages, tools and schema together. About a million tokens. */
  maxRequestBytes: 4 * 1024 * 1024,
  /** Messages in one conversation. */
  maxMessages: 2000,
  /** Tools offered in one request, and tool calls in one answer. */
  maxTools: 128,
  /** Texts in one request for embeddings. */
  maxEmbeddingTexts: 256,
  /** One JSON Schema. It is compiled in the supervisor, so it must be quick to compile. */
  maxSchemaBytes: 32 * 1024,
  /** Compiling one schema, or checking one answer against it. A `pattern` could otherwise run for ever. */
  maxSchemaMs: 2000,
  /** All that a model server may send for one request, framing included. */
  maxResponseBytes: 64 * 1024 * 1024,
  /** The text and tool calls of one answer. */
  maxAnswerChars: 2 * 1024 * 1024,
  /** The largest `max_retries`. */
  maxRetries: 10,
  /** The longest `Retry-After` that is waited for. Past it, the next route is tried. */
  maxRetryWaitMs: 30_000,
  /** Silence from Ollama while it downloads a model. */
  maxPullSilenceMs: 600_000,
  /** Routing decisions kept for the dashboard. */
  maxDecisions: 1000,
  /** The start of a prompt that is scored word by word. Its whole length still counts. */
  maxScoredChars: 16 * 1024,
  /** A route profile file. */
  maxProfileBytes: 8 * 1024 * 1024,
  /** A file of prompts for `akshi route`. */
  maxPromptFileBytes: 256 * 1024 * 1024,
};

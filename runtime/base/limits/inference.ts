/** Models and routing */
export const INFERENCE_LIMITS = {
  /** Routes in one config. */
  maxRoutes: 64,
  /** One request: prompt, messages, tools and schema together. About a million tokens. */
  maxRequestBytes: 4 * 1024 * 1024,
  /** JSON values in one request, or in one answer. Reading them takes the node's time, however short they are. */
  maxJsonValues: 250_000,
  /** Messages in one conversation. */
  maxMessages: 2000,
  /** Tools offered in one request, and tool calls in one answer. */
  maxTools: 128,
  /** Images in one request. Their bytes count towards the request's. */
  maxImages: 100,
  /** The reasoning that is kept for one agent's tool loops. The oldest gives way. */
  maxReasoningBytes: 4 * 1024 * 1024,
  /** How long reasoning is kept for the next turn of a tool loop. */
  keepReasoningMs: 7 * 86_400_000,
  /** The responses that the gateway keeps for one agent's `previous_response_id`. The oldest gives way. */
  maxItemBytes: 8 * 1024 * 1024,
  /** How long the gateway keeps a response. */
  keepItemsMs: 7 * 86_400_000,
  /** How long reservations allow for reasoning that a provider billed on top of the output cap. */
  keepOverrunMs: 86_400_000,
  /** Texts in one request for embeddings. */
  maxEmbeddingTexts: 256,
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
  /** Text whose tokens are counted. Those of a longer prompt are estimated from samples of this size in all. */
  maxCountedChars: 128 * 1024,
  /** A route profile file. */
  maxProfileBytes: 8 * 1024 * 1024,
  /** A file of prompts for `akshi route`. */
  maxPromptFileBytes: 256 * 1024 * 1024,
};

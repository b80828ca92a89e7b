/** JSON Schemas */
export const SCHEMA_LIMITS = {
  /** One JSON Schema, from an agent, a plan or an MCP server. */
  maxSchemaBytes: 512 * 1024,
  /** A schema's turn on the quick thread. Work that needs longer starts again on the slow one, so that it holds up no quick work. */
  quickTurnMs: 100,
  /** Compiling one schema and checking one value against it. A `pattern` could otherwise run for ever. */
  maxSchemaMs: 2000,
  /** Compiling all the schemas of one request, not counting the wait for a turn. */
  maxRequestSchemasMs: 20_000,
  /** Checks that wait for their turn, for one agent or server. */
  maxWaitingChecks: 1024,
  /** The memory of each of the two threads. */
  maxThreadHeapBytes: 256 * 1024 * 1024,
  /** The schemas that each thread keeps compiled. */
  maxCachedSchemaChars: 2 * 1024 * 1024,
};

const MB = 1024 * 1024;

/** MCP and A2A */
export const PROTOCOL_LIMITS = {
  /** One message from an MCP server or client. */
  maxMessageBytes: 4 * MB,
  /** JSON values in a result's content above which the node carries it as text, and does not read it. */
  maxReadValues: 2000,
  /** JSON values in the rest of a server's message, in the arguments of an agent's call, and in what its own tool returns. */
  maxMessageValues: 100_000,
  /** A longer message fails only its own call, and is skipped. A server whose line passes this size is ended. */
  maxSkippedBytes: 256 * MB,
  /** Tools that one server lists. */
  maxServerTools: 10_000,
  /** All pages of that list together. */
  maxToolListBytes: 8 * MB,
  /** Pages in a server's list of tools. */
  maxToolPages: 100,
  /** Tools that one agent declares. */
  maxDeclaredTools: 256,
  /** Calls of one agent's tools that wait for their turn. */
  maxQueuedToolCalls: 64,
  /** Lines of a server's own output that are logged in one minute. The rest are counted. */
  maxServerLogLinesPerMinute: 200,
  /** One such line. A longer one is left out. */
  maxServerLogLineBytes: 16_384,
  /** The wait for a server to say which era of MCP it speaks, after which the older is tried. */
  eraProbeMs: 5000,
  /** The time that a server gets to end by itself, and again after SIGTERM. */
  serverExitMs: 1000,
  /** The longest pause before a server that keeps failing to start is tried again. */
  maxServerBackoffMs: 30_000,
  /** One answer in an MCP server's OAuth flow. */
  maxOAuthBytes: 262_144,
  /** The wait for it. */
  oauthTimeoutMs: 30_000,
  /** The wait of `akshi mcp login` for a person. */
  loginTimeoutMs: 300_000,
  /** The pause between two looks at a task of an outside A2A agent, while an agent waits for it. */
  remotePollMs: 500,
};

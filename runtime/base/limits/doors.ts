const MB = 1024 * 1024;

/** Plans, the proxy and the hook */
export const DOOR_LIMITS = {
  /** Steps in a plan whose `limits` say nothing. */
  usualSteps: 32,
  /** Steps in any plan. */
  maxSteps: 256,
  /** Plans that run at once. */
  maxRunningPlans: 64,
  /** What a client sends to the hook. */
  maxHookBytes: 16 * MB,
  /** The hook's time to answer, after which it blocks. A client that gave up first would let the call run. */
  hookTimeoutMs: 20_000,
  /** Commands and words in one shell line that the hook judges. */
  maxShellWords: 20_000,
  /** Shells, wrappers and blocks inside one another in that line. */
  maxShellDepth: 64,
  /** The words that one word of it expands to, and the folders that it may be in at one point. */
  maxAlternatives: 1024,
  /** Names that its globs look at, and paths that it names. */
  maxGlobNames: 100_000,
  /** A longer word or argument is not taken for a path. */
  maxPathChars: 4096,
  /** Paths in the arguments of one tool call that are checked against `never_allow.paths`. */
  maxArgumentPaths: 2000,
  /** The latest sessions of coding clients whose profiles the hook remembers. */
  maxHookSessions: 1000,
  /** The definitions of one proxied server's tools that are kept as pins. */
  maxPinnedBytes: 32 * MB,
  /** Requests of one proxied server that wait for its client. */
  maxServerRequests: 64,
  /** Files in a chain of `extends`. */
  maxConfigFiles: 32,
};

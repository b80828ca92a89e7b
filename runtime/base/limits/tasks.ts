const MB = 1024 * 1024;

/** Tasks */
export const TASK_LIMITS = {
  /** A task's input, output or context, as JSON. */
  maxPayloadBytes: MB,
  /** The inputs of one agent's unfinished tasks together. `[tasks] max_queued` bounds their number. */
  maxQueuedBytes: 256 * MB,
  /** Tasks that one call hands to an agent, or one call lists for it. */
  maxPerReceive: 100,
  /** Their inputs together. The first is handed over whatever its size. */
  maxReceiveBytes: 2 * MB,
  /** A progress message, an error or feedback. Longer messages and errors are shortened. */
  maxNoteChars: 16_384,
  /** A sender, a target or an idempotency key. */
  maxNameChars: 2048,
  /** Tasks in a row, each sent while working on the one before. It ends a loop between agents. */
  maxChainLength: 10_000,
  /** A task's timeout, or one wait for a task. */
  maxTimeoutMs: 2_073_600_000,
  /** Tasks in one batch. */
  maxBatchTasks: 1000,
  /** A batch file. */
  maxBatchFileBytes: 8 * MB,
  /** Finished tasks kept. The oldest go first. */
  maxKept: 200_000,
  /** The payloads in one page of tasks. The page ends early past it. */
  maxPageBytes: 4 * MB,
};

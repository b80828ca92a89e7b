const MB = 1024 * 1024;

/** Configuration */
export const CONFIG_LIMITS = {
  /** `runtime.toml`, or `.env`. */
  maxFileBytes: 8 * MB,
  /** Nesting of tables and arrays. */
  maxDepth: 32,
  /** Mistakes shown at once. */
  maxErrorsShown: 20,
};

/** What an agent may store and say */
export const AGENT_LIMITS = {
  /** One log message. A longer one is shortened. */
  maxLogChars: 16_384,
  /** Log messages in one tick. One more ends the tick. */
  maxLogLinesPerTick: 10_000,
  /** Log text in one tick. More ends the tick. */
  maxLogCharsPerTick: 8 * MB,
  /** One sleep. Sleeping counts towards `timeout_secs`. */
  maxSleepMs: 3_600_000,
  /** One request for random bytes. */
  maxRandomBytes: MB,
  /** Findings, and checkpoints, in one report. */
  maxPerReport: 10_000,
  /** A finding's title. A longer one is shortened. */
  maxTitleChars: 500,
  /** A finding's detail, which is shortened; or its attributes, which are refused. */
  maxDetailChars: 32_768,
  /** Findings kept for each agent. Those longest unchanged go first. */
  maxFindingsKept: 200_000,
  /** The key of a finding, a checkpoint or a config value. */
  maxKeyChars: 4096,
  /** A checkpoint or a config value. */
  maxValueChars: 4 * MB,
  /** All of an agent's checkpoints, or all of its config values. */
  maxStoredBytes: 64 * MB,
  /** How many checkpoints, or config values, an agent may have. */
  maxStoredKeys: 100_000,
  /** The longest pause before a restart. The pause doubles with each failure in a row. */
  maxBackoffMs: 300_000,
  /** How long a reload waits for a running tick. A changed agent then changes after that tick; a removed one's is ended. */
  reloadWaitMs: 3000,
  /** Ticks of one agent in one `run --once`. */
  maxTicksOnce: 100_000,
};

/** The control socket */
export const CONTROL_LIMITS = {
  /** One request. */
  maxRequestChars: 32 * MB,
  /** Events waiting for a slow reader, which is then dropped. */
  maxBufferedBytes: 8 * MB,
  /** Rows in one page of logs or findings. */
  maxPageRows: 10_000,
  /** The text in such a page, which ends early past it. A thousand rows always fit. */
  maxPageChars: 72 * MB,
};

const MB = 1024 * 1024;

/** Sandboxes */
export const SANDBOX_LIMITS = {
  /** A `.wasm` file. A Python component, the largest kind in common use, has about 40 MB. */
  maxModuleBytes: 256 * MB,
  /** Checking, transpiling and metering one component. */
  compileTimeoutMs: 300_000,
  /** Core instances in one component. Each memory reserves address space. */
  maxCoreInstances: 256,
  /** What one table element counts against the agent's memory limit. */
  tableElementBytes: 32,
  /** Resident memory that a sandbox may use beyond twice its agent's limit, for the engine and SQL. */
  residentAllowanceBytes: 512 * MB,
  /** The arguments of one host call, as sent over the pipe. */
  maxMessageBytes: 32 * MB,
  /** Host calls in one tick, the clock and randomness included. */
  maxCallsPerTick: 200_000,
  /** Arguments and results of all host calls in one tick. */
  maxTraceBytesPerTick: 256 * MB,
  /** Ticks after which an instance is replaced, which bounds what a replay must run first. */
  recycleAfterTicks: 1000,
  /** Bytes of trace after which an instance is replaced. */
  recycleAfterTraceBytes: 16 * MB,
  /** The share of `max_sandboxes` that ticks waiting on a person, a model or a peer may fill. */
  waitingShare: 0.75,
  /** How long a tick queues behind busy sandboxes before the pool grows. */
  growAfterMs: 250,
  /** The same, while a sandbox is starting, when one more would only slow it down. */
  growAfterBootMs: 1000,
  /** How long a sandbox beyond `[runtime] sandboxes` stays idle before it ends. */
  shrinkAfterMs: 10_000,
};

/** Guest SQL */
export const SQL_LIMITS = {
  /** One statement's text. */
  maxStatementChars: 1_000_000,
  /** One result, as JSON. */
  maxResultChars: 16 * MB,
  /** An agent's `state.db`. */
  maxDatabaseBytes: 1024 * MB,
};

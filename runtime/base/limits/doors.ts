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
  /** Files in a chain of `extends`. */
  maxConfigFiles: 16,
};

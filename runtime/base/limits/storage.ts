const MB = 1024 * 1024;

/** Storage and fair shares */
export const STORAGE_LIMITS = {
  /** How far receipts, and again logs and traces, may pass `storage_quota_mb`, so that a full agent can still delete and log. */
  graceShare: 0.1,
  /** The least that this share comes to. */
  minGraceBytes: MB,
  /** What each file and new folder counts as, at least. */
  blockBytes: 4096,
  /** Receipts of refusals for one agent in a minute. Further refusals are counted into one at its end. */
  maxRefusalReceipts: 100,
  /** That minute. */
  refusalWindowMs: 60_000,
  /** An argument of a refused call that its trace keeps whole. Of a larger one it keeps the hash. */
  maxRefusedArgumentChars: 16_384,
  /** The arguments or the result of a call above which it is scanned and recorded a part at a time. */
  largeCallBytes: MB / 2,
  /** How long such a call, a listing or a sweep of old data holds the node before it lets other work in. */
  sliceMs: 5,
};

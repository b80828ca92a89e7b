/** Building and reloading agents */
export const BUILD_LIMITS = {
  /** One run of Cargo or componentize-py. */
  timeoutMs: 1_200_000,
  /** What that tool may print. */
  maxOutputBytes: 64 * 1024 * 1024,
  /** How much of a failed tool's output is shown, from its end. */
  shownChars: 8000,
  /** How long a saved file must be still before `--watch` builds it. */
  settleMs: 25,
  /** Folders of one agent's source that `--watch` follows. The log tells of any more. */
  maxWatchedFolders: 500,
};

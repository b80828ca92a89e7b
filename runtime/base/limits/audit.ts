const MB = 1024 * 1024;

/** Receipts, replay and archives */
export const AUDIT_LIMITS = {
  /** One receipt, or the header, of an export that is being verified. */
  maxRecordChars: 16 * MB,
  /** A file for `sign-payload`. Ed25519 needs all of it in memory. */
  maxPayloadBytes: 1024 * MB,
  /** A recording that `replay --save` wrote. */
  maxRecordingBytes: 500 * MB,
  /** The running time of one replayed tick. */
  replayTimeoutMs: 120_000,
  /** Files in a bundle or a snapshot. */
  maxArchiveFiles: 100_000,
  /** The unpacked size of a bundle or a snapshot. */
  maxArchiveBytes: 256 * 1024 * MB,
  /** The manifest of a bundle or a snapshot. */
  maxManifestBytes: 64 * MB,
};

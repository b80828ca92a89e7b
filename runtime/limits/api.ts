/** The HTTP API */
export const API_LIMITS = {
  /** A request's body. */
  maxBodyBytes: 4 * 1024 * 1024,
  /** The time to send a whole request. */
  requestTimeoutMs: 60_000,
  /** Event streams open at once. */
  maxStreams: 256,
  /** Events waiting for a slow reader, which is then dropped. */
  maxStreamBufferBytes: 4 * 1024 * 1024,
};

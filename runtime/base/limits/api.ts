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
  /** The latest events, kept for readers that resume. */
  maxHistoryChars: 1_000_000,
  /** Addresses whose request rate is tracked. The longest quiet is forgotten first. */
  maxTrackedAddresses: 10_000,
  /** How many times the configured request rate a logged-in browser may use. */
  sessionRateFactor: 10,
  /** A browser's login. */
  sessionMs: 7 * 86_400_000,
  /** Logins of one token. The oldest gives way. */
  maxSessionsPerToken: 100,
  /** How long an open stream can outlive a login that has expired. A logout or a revocation ends it at once. */
  loginReviewMs: 60_000,
  /** Named tokens. */
  maxNamedTokens: 256,
  /** A printed link, which works once. */
  loginLinkMs: 3_600_000,
  /** Printed links not yet used. The oldest gives way. */
  maxLoginLinks: 100,
  /** Groups in one summary of findings. */
  maxFindingGroups: 200,
};

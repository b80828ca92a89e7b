const MB = 1024 * 1024;

/** Requests that overlap */
export const REQUEST_LIMITS = {
  /** Requests of one tick that are started and not yet read to their end. `fetch` queues further ones. */
  maxOpen: 64,
  /** The bodies that those requests are sending, and what they have received that is unread. */
  maxHeldBytes: 64 * MB,
  /** What one read returns. */
  maxReadBytes: 256 * 1024,
};

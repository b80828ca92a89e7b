/** Notifications and telemetry */
export const NOTIFY_LIMITS = {
  /** Unsent notices for one channel. Further ones are dropped, and the log says so. */
  maxQueued: 10_000,
  /** Notices in one message to a plain webhook. */
  maxPerWebhook: 500,
  /** Notices that a digest lists. It counts the rest. */
  maxListed: 15,
  /** A notice's title. */
  maxTitleChars: 200,
  /** A notice's detail. */
  maxDetailChars: 1500,
  /** The wait for others after a first notice, so that a burst makes one message. */
  gatherMs: 1000,
  /** One attempt to deliver a message. */
  sendTimeoutMs: 10_000,
  /** The longest pause between attempts. */
  maxBackoffMs: 600_000,
  /** How long a notice is tried, and how long the same finding is then not sent again. */
  keepMs: 86_400_000,
  /** Host calls of one tick that become spans. */
  maxSpansPerTick: 1000,
  /** Spans waiting for the collector. Further ones are dropped. */
  maxQueuedSpans: 8192,
  /** One attempt to export spans. */
  exportTimeoutMs: 5000,
};

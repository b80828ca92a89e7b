const MB = 1024 * 1024;

/** HTTP, WebSockets and secrets */
export const BROKER_LIMITS = {
  /** `[network] ca_file`. */
  maxCaFileBytes: 4 * 1024 * 1024,
  /** A URL. */
  maxUrlChars: 16_384,
  /** An agent's request headers, as JSON. */
  maxHeaderChars: 65_536,
  /** A request's body. */
  maxRequestChars: 16 * MB,
  /** One WebSocket message. A larger one from the server closes the channel. */
  maxMessageBytes: 4 * MB,
  /** Unread messages on one WebSocket. One more closes it. */
  maxQueuedMessages: 10_000,
  /** Unread text on one WebSocket, or unsent. */
  maxQueuedChars: 16 * MB,
  /** Messages before, and after, a WebSocket message or a streamed line in which the rest of a split secret is looked for. */
  maxSplitMessages: 256,
  /** The text in those messages. */
  maxSplitChars: 16_384,
  /** On a channel with a credential, how long a message that ends inside a word waits for the next. */
  splitWaitMs: 250,
  /** The shortest credential. Removing a shorter one from replies would damage other text. */
  minSecretChars: 4,
  /** An access token is renewed this long before it runs out, or a tenth of its life if that is less. */
  tokenRenewalMarginMs: 60_000,
  /** The answer of an endpoint's `token_url`. */
  maxTokenResponseBytes: 65_536,
  /** The longest credential. */
  maxSecretChars: 16_384,
  /** Secrets in the vault. */
  maxSecrets: 1000,
  /** Paid L402 tokens that are kept. The oldest goes first. */
  maxPaidTokens: 200,
  /** The wallet command's time to pay. */
  walletTimeoutMs: 120_000,
};

/** Approvals */
export const APPROVAL_LIMITS = {
  /** The action as shown to a person, once padding is collapsed. Of a longer one, both ends are shown. */
  maxDetailChars: 256 * 1024,
  /** Requests decided in one batch. */
  maxBatch: 1000,
  /** Decided requests that stay listed. Their receipts stay longer. */
  maxKept: 10_000,
};

/** The journal */
export const JOURNAL_LIMITS = {
  /** One entry's text. */
  maxEntryChars: 256 * 1024,
  /** One entry's key. */
  maxKeyChars: 1024,
  /** Entries that one read returns. Read again from the last `seq` for more. */
  maxEntriesPerRead: 1000,
  /** Text that one read returns. */
  maxCharsPerRead: 4 * 1024 * 1024,
};

/** Files */
export const FILE_LIMITS = {
  /** A path or a pattern that an agent names. */
  maxPathChars: 4096,
  /** Symbolic links followed in one path, as on Linux. */
  maxLinks: 40,
  /** A file that is read whole. Larger ones can be tailed. */
  maxReadBytes: 8 * 1024 * 1024,
  /** One write or append. */
  maxWriteBytes: 8 * 1024 * 1024,
  /** Folders that one write makes on the way to its file. */
  maxNewFolders: 64,
  /** The size to which an agent may grow a file by appending. */
  maxAppendedFileBytes: 1024 * 1024 * 1024,
  /** One call to `tail`. A request for more gets this much. */
  maxTailBytes: 1024 * 1024,
  /** A tailed line. A longer one arrives in pieces. */
  maxLineBytes: 256 * 1024,
  /** Files in one listing. */
  maxListedFiles: 10_000,
  /** Names examined for one listing, so that a pattern cannot hold the node for long. */
  maxScannedNames: 200_000,
  /** Folder levels that a listing descends. */
  maxListDepth: 32,
  /** Parts of a pattern between slashes, over all the alternatives that its braces give. */
  maxPatternParts: 128,
};

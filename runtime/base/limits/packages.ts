const MB = 1024 * 1024;

/** Packages, deployment and imports */
export const PACKAGE_LIMITS = {
  /** The Python that an import of a crew reads. */
  maxImportedCodeChars: 512 * 1024,
  /** A package's manifest, a registry's answer, a proposal, a spec, or a file to import. */
  maxDocumentBytes: 4 * MB,
  /** One request to a registry or another node. */
  requestTimeoutMs: 600_000,
  /** All that one deployment sends, unpacked. */
  maxDeployBytes: 4096 * MB,
  /** How many times its own size an archive may unpack to. Above gzip's best, 1,032, so all that we pack unpacks. */
  maxCompressionRatio: 1100,
  /** The wait for a node to come back after a restart. */
  restartTimeoutMs: 60_000,
  /** Agents, tasks or graph nodes in one import. */
  maxImported: 1000,
  /** Aliases of one YAML anchor. One whose anchor holds aliases counts for those too. */
  maxYamlAliases: 100,
};

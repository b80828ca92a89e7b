/** The mesh */
export const MESH_LIMITS = {
  /** Entries of `[[mesh.peers]]`. */
  maxPeers: 1024,
  /** One message between nodes, after decompression, and one file of a shared folder. */
  maxMessageBytes: 16 * 1024 * 1024,
  /** One envelope's payload, in base64. */
  maxPayloadChars: 2200 * 1024,
  /** Envelopes in one message. */
  maxEnvelopes: 10_000,
  /** A batch of envelopes or tasks ends once it holds this much text. */
  maxBatchChars: 1024 * 1024,
  /** Writers that a node takes from the mesh. There is one for each agent, topic and restore. */
  maxWriters: 50_000,
  /** Writers that a node takes from one other node. */
  maxWritersPerNode: 4096,
  /** Tasks in one message. */
  maxTasks: 500,
  /** Open connections to `listen_addr`. */
  maxConnections: 2048,
  /** Requests of one peer that are served at once. */
  maxRequestsPerPeer: 8,
  /** Connecting to a peer, with the TLS handshake. */
  connectTimeoutMs: 5000,
  /** A request is given up after this much silence. */
  maxSilenceMs: 15_000,
  /** Receiving one whole request. */
  requestTimeoutMs: 120_000,
  /** Refusals that are logged each minute. A repeated one is logged once. */
  maxRefusalsLoggedPerMinute: 60,
  /** Nodes that discovery remembers. */
  maxDiscovered: 4096,
  /** Addresses that one node can announce. */
  maxAddresses: 8,
  /** One lookup or publication in the DHT. */
  dhtTimeoutMs: 10_000,
};

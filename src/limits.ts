/** Every bound on what a client or peer controls. docs/limits.md explains them, and a test keeps it complete. */

const KiB = 1024
const MiB = 1024 * KiB
const SECOND = 1000
const MINUTE = 60 * SECOND

export const LIMITS = {
  // Records
  bodyBytes: 64 * KiB,
  nameBytes: 1024,
  listedIds: 1024,
  nestingDepth: 2,
  clockAheadMs: 10 * MINUTE,

  // Ingest
  queuedRecords: 20_000,
  queuedBytes: 32 * MiB,
  commitRecords: 1024,
  pendingRecords: 50_000,
  pendingBytes: 64 * MiB,
  pendingRecordsPerSource: 20_000,
  pendingBytesPerSource: 24 * MiB,
  loggedRejections: 10_000,
  floodBuckets: 100_000,
  trackedLosses: 50_000,

  // HTTP
  requestRecords: 10_000,
  requestBytes: 16 * MiB,
  singleRequestBytes: 512 * KiB,
  requestJsonValues: 40_000,
  recordJsonValues: 2048,
  jsonFields: 24,
  requestBytesInFlight: 32 * MiB,
  requestsInFlight: 2048,
  requestTimeoutMs: 2 * MINUTE,
  httpConnections: 1024,
  pageItems: 10_000,
  pageBytes: 8 * MiB,
  pageScannedFacts: 20_000,
  claimsShownPerFact: 1000,
  valuesShownPerFact: 10_000,
  keysInBy: 64,
  searchWords: 32,
  conditionsPerWrite: 1000,
  supersededAtOnce: 4000,
  keptAnswers: 50_000,
  keptAnswerBytes: 64 * MiB,
  eventStreams: 64,
  exportStreams: 4,
  eventStallMs: 10 * SECOND,

  // Import
  importRowCharacters: MiB,
  importHeaderSearchRows: 100,
  importBatchRows: 2000,
  importBatchCharacters: MiB,
  importBatchesInFlight: 2,
  importUpdatedFacts: 12_000_000,
  importSyncWaitMs: MINUTE,
  importShownFailures: 100,

  // Network
  peerConnections: 128,
  connectionsPerPeer: 4,
  connectionStreams: 32,
  connectionSendBufferBytes: 4 * MiB,
  streamReadBufferBytes: 512 * KiB,
  streamWindowBytes: MiB,
  webSocketMessageBytes: MiB,
  inboundHandshakes: 64,
  pingTimeoutMs: 30 * SECOND,
  slowestBytesPerSecond: 512,
  redialMs: 5 * SECOND,
  soughtPeers: 8,
  addressesPerPeer: 4,
  addressesPerName: 32,
  handshakeBytes: 256 * KiB,
  handshakeTimeoutMs: 10 * SECOND,
  sharedAddresses: 64,
  knownPeers: 256,
  gossipMessageBytes: 256 * KiB,
  gossipMessageRecords: 1024,
  gossipSendBufferBytes: 2 * MiB,
  gossipMessagesPerSecond: 2000,
  gossipBytesPerSecond: 16 * MiB,
  gossipQueueBytes: 2 * MiB,
  gossipCheckingBytes: 8 * MiB,

  // Anti-entropy
  syncFrameBytes: 256 * KiB,
  syncRangesPerMessage: 2048,
  syncPageIds: 2048,
  syncPageBytes: MiB,
  syncReplyTimeoutMs: 15 * SECOND,
  syncFruitlessExchanges: 1000,
  syncFruitlessMs: 2 * MINUTE,
  syncInvalidRecords: 4096,
  syncTrackedGaps: 10_000,
  syncReservationMs: 3 * SECOND,
  syncBusyReservationMs: 30 * SECOND,
  syncPromptGapMs: 500,
  syncBackoffMs: 30 * SECOND,
  syncIdleMs: 2 * MINUTE,
  syncUnsentBytes: 32 * MiB,
  syncStreamsPerPeer: 4,
  syncDeferredIds: 100_000
} as const

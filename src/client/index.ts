/** `episteme/client`: talks to a node over HTTP, signs locally, and loads no native code. */
export type { Fact } from '../contract/replies.js'
export { StaleError } from '../contract/stale.js'
export { EpistemeError } from '../errors.js'
export type { Correction } from '../record/compose.js'
export type { JsonRecord, Protection, Value } from '../record/schema.js'
export { Client, type ClientOptions, type Draft, type QuarantineOrder, type Written } from './client.js'
export { generateKey, publicKeyOf } from './keys.js'
export type { Query } from './reader.js'

/** From a failure to a tool error. The guidance is fixed text; the node's words follow it as data, and quote no claim. */
import { StaleError } from '../contract/stale.js'
import { codeOf, messageOf } from '../errors.js'
import { HOW_TO_PROPOSE } from '../governance/locks.js'
import { LIMITS } from '../limits.js'
import { BYTES, encode, startOf } from './bounds.js'

const NOT_ALLOWED =
  "The cluster's rules don't let you do that, and nothing was written. To disagree with a claim, add your own with `assert`."
const BAD_ARGUMENTS = 'An argument is not valid, and nothing was written. Mend it, and call again.'
const UNAVAILABLE =
  "The node can't answer just now, and nothing was written. Call again shortly; if it lasts, tell your user."
const NO_ACCESS = 'The node does not accept this connection. Ask your user to check --api and --token-file.'

const GUIDANCE = new Map(
  Object.entries({
    stale:
      'The fact has changed since you read it, and nothing was written. Read it with `get`, decide anew, and pass its `winner` as `if_winner`.',
    not_allowed: NOT_ALLOWED,
    overruled: NOT_ALLOWED,
    unranked:
      'Only admitted keys may write here, and nothing was written. Ask your user to have yours admitted; `get` and `search` work meanwhile.',
    locked:
      'The fact is locked, and nothing was written. `why` shows the lock. To ask a steward for a change, call `assert` with `propose: true`.',
    setting:
      "Settings are your user's to change, and nothing was written. Call `set` or `assert` with another subject.",
    quarantined:
      'Your key or this record is quarantined, and nothing was written. Tell your user, who can appeal; `get` and `search` still work.',
    hidden: "That record is quarantined, so it can't be read or acted on. `get` shows the claims that stand.",
    erased: 'That record has been erased for good. `get` shows the claims that stand.',
    superseded:
      'That claim has been replaced, and nothing was written. `get` shows those that stand; to claim its value again, use `assert`.',
    not_found: 'The node has no such record. Take a whole id from `get`, `why` or `history`.',
    bad_reference:
      "That id is not that of a claim that this call can use. Take one from a fact's `claims` in `get` or `why`.",
    too_large: `Too large, and nothing was written. A claim holds ${LIMITS.bodyBytes / 1024} KiB in all: \`set\` a summary, with a \`source\` that points to the rest.`,
    usage: BAD_ARGUMENTS,
    malformed: BAD_ARGUMENTS,
    bad_request: BAD_ARGUMENTS,
    unconfirmed:
      'The node failed during the write, which may or may not have been made. Check with `get` before you write again.',
    unreachable:
      'The node is down or out of reach, and nothing was written. Call again shortly; if it lasts, ask your user to start it.',
    stopped: UNAVAILABLE,
    damaged: UNAVAILABLE,
    storage_failed: UNAVAILABLE,
    too_fast: UNAVAILABLE,
    read_only:
      'Your token is read-only, and nothing was written. `get` and `search` work; to write, ask your user for another.',
    bad_token: NO_ACCESS,
    forbidden_host: NO_ACCESS
  })
)

const OTHERWISE = 'The call failed. Tell your user, and check with `get` before you repeat a write.'

/** Two lines: the way out, and then JSON. A stale fact's value is left for `get`, where it comes with its signer. */
export function describeRefusal(error: unknown): string {
  const code = startOf(codeOf(error) ?? 'internal', BYTES.brief)
  const detail = startOf(messageOf(error).replace(HOW_TO_PROPOSE, '').trim(), BYTES.text)
  // The node has one code for both.
  const guidance = GUIDANCE.get(code === 'not_allowed' && detail.includes('--admit') ? 'unranked' : code) ?? OTHERWISE
  return `${guidance}\n${encode({ code, detail, winner: error instanceof StaleError ? error.winner : undefined })}`
}

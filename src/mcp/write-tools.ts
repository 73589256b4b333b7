/** The tools that sign. Each is an ordinary writer's act: none rules, hides or changes a setting. */
import { z } from 'zod'
import type { Client } from '../client/client.js'
import type { Reply } from '../contract/replies.js'
import { StaleError } from '../contract/stale.js'
import { codeOf, EpistemeError } from '../errors.js'
import { SETTING_PREFIX } from '../governance/settings.js'
import { fraction, hex32, type JsonRecord, type Value, valueSchema } from '../record/schema.js'
import { BYTES, COUNTS, startOf } from './bounds.js'
import { bounded, cutShape, valueShape } from './shapes.js'
import { factName, spelt, toolUsing, visibleRecord } from './tool.js'

const tool = toolUsing<Client>()

const EXACT_DIGITS = 15

/** The request was parsed before it came here, so a long whole number has lost its last digits already. */
const mayBeRounded = (value: Value): boolean =>
  typeof value === 'number' &&
  Math.abs(value) > Number.MAX_SAFE_INTEGER &&
  Number(value.toPrecision(EXACT_DIGITS)) !== value

const claiming = z.strictObject({
  ...factName,
  value: valueSchema
    .refine((value) => !mayBeRounded(value), 'has more digits than a number keeps: send it as text')
    .describe('Text, a number, a boolean, or {"ref": subject}'),
  source: z.string().optional().describe('Where you learned it: a URL, a file, a command'),
  confidence: fraction.optional(),
  if_winner: hex32
    .nullable()
    .optional()
    .describe("Write only if this is still the fact's `winner`; null: only if it has none")
})

const written = z.object({
  id: z.string().describe('Of the record that says so'),
  outcome: z.string().describe('`duplicate` if it was so already')
})

const standing = written.extend({
  winner: z.string().nullable(),
  value: valueShape.nullable().describe("The fact's value now, whoever claims it"),
  contested: z.boolean(),
  cut: cutShape
})

const claimed = standing.extend({
  wins: z.boolean(),
  why: z.string().optional().describe('Why it does not win'),
  note: z.string().optional()
})

const NOTES = {
  kept: 'Claims that you may not replace stay beside yours. `why` lists them.',
  reason: 'A claim has room for a source and no reason, so the reason was not stored.'
}

function refuseSetting({ subject }: { subject: string }): void {
  if (subject.startsWith(SETTING_PREFIX))
    throw new EpistemeError('setting', `A subject that starts with ${SETTING_PREFIX} is a setting of the cluster.`)
}

/** A reference is a subject, so it is spelt as one. */
async function speltClaim<Claim extends z.output<typeof claiming>>(client: Client, claim: Claim): Promise<Claim> {
  const { value } = claim
  const ref = typeof value === 'object' && (await spelt(client, { subject: value.ref })).subject
  return { ...(await spelt(client, claim)), value: ref ? { ref } : value }
}

async function standingOf(client: Client, { subject, predicate }: { subject: string; predicate: string }) {
  const {
    winner = null,
    value = null,
    contested = false
  } = (await client.get(subject, predicate, { claims: false })) ?? {}
  return bounded({ winner, value, contested }, { value: BYTES.text })
}

const set = tool({
  title: 'Set a fact',
  description:
    "Remember or update a fact: claim this value, and replace the fact's other claims as far as the rules let you. " +
    'They stay in `history`. To disagree with someone and leave their claim standing, use `assert`.',
  annotations: { destructiveHint: true, idempotentHint: true },
  inputSchema: claiming.extend({
    reason: z.string().optional().describe('Why the old value goes; kept with what is replaced'),
    mine: z.boolean().optional().describe('Replace only your own claims')
  }),
  outputSchema: claimed.extend({
    superseded: z.array(z.string()).describe('The first ids of those replaced'),
    superseded_count: z.number(),
    kept: z.number()
  }),
  async run(asked, client) {
    refuseSetting(asked)
    const { subject, predicate, value, if_winner: ifWinner, ...details } = await speltClaim(client, asked)
    const reply = await client.set(subject, predicate, value, { ...details, ifWinner })
    const { id, outcome, wins, why, winner, contested, kept, superseded } = reply
    return {
      ...bounded(
        { id, outcome, wins, why, winner, value: reply.value, contested },
        { value: BYTES.text, why: BYTES.text }
      ),
      superseded: superseded.slice(0, COUNTS.superseded),
      superseded_count: superseded.length,
      kept,
      note: kept > 0 ? NOTES.kept : undefined
    }
  }
})

/** Writes nothing if this key makes the very claim already, since agents repeat themselves. */
async function addClaim(client: Client, claim: z.output<typeof claiming>): Promise<z.input<typeof written>> {
  const { subject, predicate, value, source, confidence, if_winner: expected } = claim
  const post = <Answer>(path: string, body: object) =>
    client.connection.post<Answer>(path, { type: 'application/json', bytes: JSON.stringify(body) })
  // What the key would have to retract is what it claims.
  const ownClaims = { agent: client.publicKey, subject, predicate, value, mine: true, unset: true }
  const plan = await post<Reply<'editPlan'>>('v1/plans/set', ownClaims)
  const winner = plan.winner?.id ?? null
  if (expected !== undefined && expected !== winner) throw new StaleError({ subject, predicate, winner, value: null })
  const held = plan.targets.find(({ record }) => record.source === source && record.confidence === confidence)
  if (held) return { id: held.record.id, outcome: 'duplicate' }
  if (expected === undefined) return client.assert(subject, predicate, value, { source, confidence })
  const record = await client.sign({ kind: 'assert', subject, predicate, object: value, source, confidence })
  await post('v1/atomic', { records: [record], expect: [{ subject, predicate, winner }] })
  return { id: record.id, outcome: 'admitted' }
}

const assert = tool({
  title: 'Add a claim',
  description:
    'Add your claim beside the others on a fact, replacing none. This is how to dispute a value, or add one to a list.',
  annotations: { destructiveHint: false, idempotentHint: true },
  inputSchema: claiming.extend({
    reason: z.string().optional().describe('Your grounds; stored as the source, if you give none'),
    propose: z.boolean().optional().describe('If the fact is locked, leave the claim for a steward to accept')
  }),
  outputSchema: claimed,
  async run({ reason, propose, ...asked }, client) {
    refuseSetting(asked)
    if (propose && asked.if_winner !== undefined)
      throw new EpistemeError('usage', 'A proposal takes no if_winner. Leave out one of the two.')
    const claim = { ...(await speltClaim(client, asked)), source: asked.source ?? reason }
    const { subject, predicate, value, source, confidence } = claim
    const { id, outcome } = await addClaim(client, claim).catch((error: unknown) => {
      if (!propose || codeOf(error) !== 'locked') throw error
      return client.propose(subject, predicate, value, { source, confidence })
    })
    const [{ contest, explanation }, fact] = await Promise.all([client.explain(id), standingOf(client, claim)])
    const wins = contest?.wins ?? false
    const why = wins ? undefined : startOf(contest?.why ?? explanation.join(' '), BYTES.text)
    return { id, outcome, wins, why, ...fact, note: reason && reason !== source ? NOTES.reason : undefined }
  }
})

function asClaim(record: JsonRecord): JsonRecord<'assert'> {
  if (record.kind !== 'assert') throw new EpistemeError('bad_reference', `${record.id} is of kind ${record.kind}.`)
  refuseSetting(record)
  return record
}

const endorse = tool({
  title: 'Endorse a claim',
  description: "Add your signature to someone's claim that you have checked for yourself.",
  annotations: { destructiveHint: false, idempotentHint: true },
  inputSchema: z.strictObject({ id: hex32.describe("The claim's id") }),
  outputSchema: standing,
  async run({ id: target }, client) {
    const { record, status, signatures } = await visibleRecord(client, target)
    const claim = asClaim(record)
    if (status !== 'live') throw new EpistemeError('superseded', `${target} is ${status}.`)
    const held = signatures.find(({ author }) => author === client.publicKey)
    const { id, outcome } = held ? { id: held.id, outcome: 'duplicate' } : await client.endorse(target)
    return { id, outcome, ...(await standingOf(client, claim)) }
  }
})

const retract = tool({
  title: 'Retract a claim',
  description:
    'Take back a claim that is wrong, or an endorsement of yours. It stays in `history`. ' +
    "The rules may forbid this for someone else's claim.",
  annotations: { destructiveHint: true, idempotentHint: true },
  inputSchema: z.strictObject({ id: hex32.describe('The id of the claim or endorsement'), reason: z.string().min(1) }),
  outputSchema: standing.partial({ winner: true, value: true, contested: true }),
  async run({ id: target, reason }, client) {
    const { record, status } = await visibleRecord(client, target)
    const undoneBy = async (): Promise<z.input<typeof written> | undefined> => {
      const [id] = (await client.explain(target)).decided_by
      return id === undefined ? undefined : { id, outcome: 'duplicate' }
    }
    if (record.kind === 'endorse') return (await undoneBy()) ?? client.withdraw(target)
    const claim = asClaim(record)
    const { id, outcome } =
      (status === 'superseded' && (await undoneBy())) || (await client.supersede(target, { reason }))
    return { id, outcome, ...(await standingOf(client, claim)) }
  }
})

export const WRITE_TOOLS = { set, assert, endorse, retract }

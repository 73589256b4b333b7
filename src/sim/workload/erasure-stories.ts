/** Stories of erasure. Their records have texts of their own, by which the checks can tell them on a disk. */
import { type Kind, SALT_BYTES } from '../../record/schema.js'
import type { Dice } from '../dice.js'
import { OPERATORS, STEWARDS } from './cast.js'
import type { Authored, Fields, History } from './history.js'

export const ERASURE_WORKLOADS = ['erasures', 'erased_rulings', 'unseen_erasures', 'refused_erasures'] as const

const PEOPLE = ['pia', 'quin', 'ros', 'sam']
const ERASABLE = ['assert', 'epoch', 'endorse', 'withdraw', 'supersede', 'appeal'] as const
const BY_ORDER = {
  reason: { type: 'legal_takedown', order_id: 'B-2', jurisdiction: 'NL' },
  authority: { type: 'operator' }
} as const
const OPEN = { level: 'open' } as const

/** Writes an irreversible quarantine of an id, and its erasure by as many operators as the charter asks for. */
export function writeErasure(history: History, target: string): void {
  const { dice, charter } = history
  const [first = '', second = ''] = dice.shuffled(OPERATORS)
  const quarantine = history.write(first, 'quarantine', { target, ...BY_ORDER, reversible: false }).id
  const by = charter.erasure === 'one_operator' && dice.chance(0.7) ? first : second
  history.write(by, 'erase', { quarantine, reason: 'court order' })
}

export class ErasureStories {
  private readonly dice: Dice
  /** Records of earlier stories, which have had time to spread. */
  private readonly doomed: Authored[] = []
  /** Each kind has its turn. */
  private kindsLeft: (typeof ERASABLE)[number][] = []

  constructor(private readonly history: History) {
    this.dice = history.dice
  }

  /** Of a record that is new, or has spread, or that any other story wrote. Now and then it is erased twice. */
  erasure(): void {
    const { dice, history, doomed } = this
    if (this.kindsLeft.length === 0) this.kindsLeft = dice.shuffled(ERASABLE)
    const fresh = this.secrets[this.kindsLeft.pop() ?? 'assert']()
    this.needing(fresh)
    doomed.push(fresh)
    if (dice.chance(0.3)) return
    const [target = fresh] = dice.chance(0.25)
      ? [dice.pick(history.records)]
      : doomed.splice(dice.chance(0.6) ? 0 : -1, 1)
    do writeErasure(history, target.id)
    while (dice.chance(0.1))
    this.needing(target)
  }

  /** It stays and counts, but what names it as a target is no longer checked against it. */
  ofRuling(): void {
    const { dice, history } = this
    const agent = history.keyOf(this.person())
    const ruling =
      dice.pickIfAny(history.records.slice(-20).filter(({ body }) => !ERASABLE.some((kind) => kind === body.kind))) ??
      history.write(dice.pick(OPERATORS), 'trust', { agent, rank: 0.9, reason: 'review' })
    this.needing(ruling)
    writeErasure(history, ruling.id)
    this.needing(ruling)
  }

  /** The record is sent after its erasure, or never. */
  unseen(): void {
    const record = this.history.draft(this.person(), 'assert', this.secretFact())
    this.needing(record)
    writeErasure(this.history, record.id)
    this.needing(record)
    if (this.dice.chance(0.5)) this.history.add(record)
  }

  /** By a stranger, or of a reversible quarantine, or by its issuer, which only `one_operator` allows. */
  refused(): void {
    const { dice, history } = this
    const [target, operator] = [this.secrets.assert().id, dice.pick(OPERATORS)]
    const quarantine = history.write(operator, 'quarantine', { target, ...BY_ORDER, reversible: dice.chance(0.3) }).id
    history.write(dice.chance(0.3) ? this.person() : operator, 'erase', { quarantine, reason: 'on request' })
  }

  private readonly secrets: Record<(typeof ERASABLE)[number], () => Authored> = {
    assert: () => this.salted(this.person(), 'assert', this.secretFact()),
    epoch: () => {
      const epoch = this.salted(this.person(), 'epoch', { name: this.secret(), protection: OPEN })
      this.claim(epoch.id)
      return epoch
    },
    endorse: () => this.salted(this.person(), 'endorse', { target: this.claim().id }),
    withdraw: () => {
      const { by, id } = this.secrets.endorse()
      return this.salted(this.mostly(by), 'withdraw', { target: id })
    },
    supersede: () => {
      const { by, id } = this.claim()
      return this.salted(by, 'supersede', { target: id, type: 'invalidate', reason: this.secret() })
    },
    appeal: () => {
      const claim = this.claim()
      return this.salted(this.mostly(claim.by), 'appeal', { quarantine: this.hide(claim), statement: this.secret() })
    }
  }

  /** Records that need one: some rightly, and some that only its erasure admits. */
  private needing(record: Authored): void {
    const { dice, history } = this
    const [target, reason] = [record.id, 'wrong']
    const by = dice.chance(0.6) ? record.by : this.person()
    const ways = [
      () => history.write(by, 'endorse', { target }),
      () => history.write(by, 'withdraw', { target }),
      () => history.write(by, 'withdraw', { target: history.write(by, 'endorse', { target }).id }),
      () => history.write(by, 'supersede', { target, type: 'invalidate', reason }),
      () => this.hide(history.write(by, 'supersede', { target, type: 'invalidate', reason })),
      () => {
        const claim = this.claim()
        history.write(claim.by, 'supersede', { target: claim.id, replacement: target, type: 'refinement', reason })
      },
      () => {
        const protection = dice.pick([OPEN, { level: 'fully_protected' }] as const)
        const under_protect = history.write(dice.pick(STEWARDS), 'protect', { target, protection, reason }).id
        history.write(by, 'supersede', { target, type: 'temporal', reason, under_protect })
      },
      () => history.write(by, 'appeal', { quarantine: this.hide(record), statement: 'this is lawful' }),
      () => history.write(dice.pick(OPERATORS), 'dismiss', { appeal: target, reason })
    ]
    while (dice.chance(0.55)) dice.pick(ways)()
  }

  /** Returns the id of the quarantine, which can be appealed. */
  private hide({ id: target }: Authored): string {
    return this.history.write(this.dice.pick(OPERATORS), 'quarantine', { target, ...BY_ORDER, reversible: true }).id
  }

  private claim(epoch?: string): Authored {
    const fact = { subject: `case/${this.dice.between(1, 4)}`, predicate: 'party', object: this.dice.between(1, 3) }
    return this.history.write(this.person(), 'assert', { ...fact, epoch, protection: OPEN })
  }

  /** Alone on its fact, or among rivals that stay. */
  private secretFact(): Fields<'assert'> {
    const { dice } = this
    return {
      subject: dice.chance(0.5) ? `person/${this.secret()}` : `case/${dice.between(1, 4)}`,
      predicate: dice.chance(0.3) ? this.secret() : 'party',
      object: dice.chance(0.3) ? { ref: `person/${this.secret()}` } : `lives at ${this.secret()}`
    }
  }

  private salted<K extends Kind>(by: string, kind: K, fields: Fields<K>): Authored {
    return this.history.write(by, kind, { ...fields, salt: this.dice.bytes(SALT_BYTES).toString('hex') })
  }

  private secret(): string {
    return `secret${this.dice.bytes(5).toString('hex')}`
  }

  /** A record by the wrong key is refused, and then erased from the log of rejections. */
  private mostly(by: string): string {
    return this.dice.chance(0.7) ? by : this.secret()
  }

  /** Sometimes a key that signs nothing else, so that it too must leave the disks. */
  private person(): string {
    return this.dice.chance(0.2) ? this.secret() : this.dice.pick(PEOPLE)
  }
}

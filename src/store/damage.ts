import { EpistemeError } from '../errors.js'

/** Something wrong on disk. It never quotes a record, which may be quarantined. */
export interface Finding {
  /** Within the data folder. `db` stands for the index as a whole. */
  readonly file: string
  readonly problem: string
}

export function describeFinding({ file, problem }: Finding): string {
  return `${file}: ${problem}`
}

/** Thrown in place of whatever a damaged file would have given. */
export class Damage extends EpistemeError {
  constructor(readonly finding: Finding) {
    super('damaged', `The store is damaged (${describeFinding(finding)}). A running node repairs that by itself.`)
  }
}

/** Makes the error for a finding, and tells whoever repairs. */
export type Alarm = (finding: Finding) => Damage

export const unheard: Alarm = (finding) => new Damage(finding)

/** Runs `work`. If that meets damage, notes the finding and gives `undefined`. */
export async function unlessDamaged<T>(findings: Finding[], work: () => T | Promise<T>): Promise<T | undefined> {
  try {
    return await work()
  } catch (error) {
    if (!(error instanceof Damage)) throw error
    findings.push(error.finding)
    return undefined
  }
}

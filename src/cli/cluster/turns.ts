/** Those who start nodes in one home take turns, so that two at once make one cluster. */
import { codeOf, EpistemeError } from '../../errors.js'
import { makeFolder } from '../../files.js'
import { inHome } from '../home/paths.js'
import { waitUntil } from './wait.js'

const TURN_TIMEOUT_MS = 50_000

/** The lock is the system's, so a process that is killed in its turn holds nobody up. */
export async function inTurn<Result>(act: () => Promise<Result>): Promise<Result> {
  const { lockFolder } = await import('../../store/disk/folder-lock.js')
  const folder = inHome('starting')
  makeFolder(folder)
  let unlock: (() => void) | undefined
  const take = (): boolean => {
    try {
      unlock = lockFolder(folder)
    } catch (error) {
      if (codeOf(error) !== 'locked') throw error
    }
    return unlock !== undefined
  }
  if (!(await waitUntil(take, TURN_TIMEOUT_MS)))
    throw new EpistemeError('failed', `Another command is still starting a node in ${inHome()}. Try again later.`)
  return act().finally(unlock)
}

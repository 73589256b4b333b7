/** A node's folder on disk. docs/architecture.md lists what it holds. */
import { hash, randomBytes } from 'node:crypto'
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { codeOf, EpistemeError, messageOf } from '../../errors.js'
import { readKeyFile, writeFileAtomically } from '../../files.js'
import { toHex } from '../../record/bytes.js'
import { prepareFolder } from './folder-format.js'
import { FolderVolume } from './folder-volume.js'

const KEY_FILE = 'peer.key'
/** Most changes to a key leave another valid key, so only a checksum can tell. */
const CHECKSUM_FILE = 'peer.key.sha256'
const OWNER_ONLY = 0o600

const RUNNING_FILE = 'running.json'

interface Running {
  readonly api: string
  readonly peerId: string
}

export class DataFolder {
  private constructor(readonly path: string) {}

  /** Refuses, untouched, a folder from a newer version or one that holds something else. */
  static open(path: string, { create }: { create: boolean }): DataFolder {
    prepareFolder(path, create)
    return new DataFolder(path)
  }

  /** Takes the store for this caller alone, until the volume is closed. */
  mount(): FolderVolume {
    try {
      return new FolderVolume(this.path)
    } catch (error) {
      if (codeOf(error) !== 'EACCES' && codeOf(error) !== 'EROFS') throw error
      const advice = 'Run this as the user who owns the folder, or give the folder to this one with chown -R.'
      throw new EpistemeError('bad_data_folder', `${this.path} can't be written (${messageOf(error)}). ${advice}`)
    }
  }

  /** The seed of the node's network identity. A folder that never had one is given one. */
  peerSeed(): Uint8Array {
    const [keyFile, checksumFile] = [join(this.path, KEY_FILE), join(this.path, CHECKSUM_FILE)]
    if (!existsSync(keyFile) && !existsSync(checksumFile)) this.renewIdentity()
    const refuse = (problem: string): EpistemeError => {
      const remedy = 'Restore it from a backup, or give this node a new peer id with: episteme start --new-identity'
      return new EpistemeError('bad_data_folder', `${problem} No record is affected. ${remedy}`)
    }
    let seed: Uint8Array
    try {
      seed = readKeyFile(keyFile)
    } catch (error) {
      throw refuse(messageOf(error))
    }
    const checksum = hash('sha256', seed) + '\n'
    if (!existsSync(checksumFile)) writeFileAtomically(checksumFile, checksum)
    if (readFileSync(checksumFile, 'utf8') === checksum) return seed
    throw refuse(`${keyFile} does not match ${CHECKSUM_FILE}; if you replaced the key on purpose, delete the latter.`)
  }

  renewIdentity(): void {
    rmSync(join(this.path, CHECKSUM_FILE), { force: true })
    writeFileAtomically(join(this.path, KEY_FILE), toHex(randomBytes(32)) + '\n', OWNER_ONLY)
  }

  /** Tells commands that find the folder locked where its node listens. Returns the function that takes that back. */
  announce(running: Running): () => void {
    const file = join(this.path, RUNNING_FILE)
    try {
      writeFileSync(file, JSON.stringify(running) + '\n')
    } catch {
      // A full disk must not keep a node from answering reads.
    }
    return () => rmSync(file, { force: true })
  }

  /** A crash leaves the file behind, so this may be out of date. */
  running(): Running | undefined {
    try {
      return JSON.parse(readFileSync(join(this.path, RUNNING_FILE), 'utf8')) as Running
    } catch {
      return undefined
    }
  }

  /** Only a cache, so a missing or damaged file is an empty list. */
  learnedAddresses(): string[] {
    try {
      return (JSON.parse(readFileSync(join(this.path, 'peers.json'), 'utf8')) as unknown[]).map(String)
    } catch {
      return []
    }
  }

  saveLearnedAddresses(addresses: readonly string[]): void {
    writeFileAtomically(join(this.path, 'peers.json'), JSON.stringify(addresses) + '\n')
  }
}

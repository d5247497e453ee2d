/** Reads and changes one environment's history file. Whatever goes wrong with it costs only a warning. */
import fs from 'node:fs'
import { basename, join } from 'node:path'
import { formatHistory, HISTORY_VERSION, parseHistory } from './history-format'
import { withLock } from './history-lock'
import { HistoryTable } from './history-table'
import { ensureStateDir } from './state-dir'

// Saved before a test can replace them.
const { closeSync, openSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } = fs

interface HistoryFile {
  /** Reads the file on the first call only. */
  table(): HistoryTable
  /** Applies `change` to what the file holds now, which another run may have changed, and saves it. */
  update(change: (table: HistoryTable) => void): void
}

interface Reading {
  table: HistoryTable
  bytes?: Buffer
  /** The file may hold history that this release cannot read, so it must stay as it is. */
  keepOut?: true
}

export function historyFile(root: string, env: string, warn: (message: string) => void): HistoryFile {
  const file = join(root, '.staf', fileName(env))
  const shown = `.staf/${basename(file)}`
  const warned = new Set<string>()
  let reading: Reading | undefined

  function warnOnce(message: string): void {
    if (!warned.has(message)) warn(message)
    warned.add(message)
  }

  function read(isLocked: boolean): Reading {
    let bytes: Buffer
    try {
      bytes = readFileSync(file)
    } catch (error) {
      if (['ENOENT', 'ENOTDIR'].includes(reasonOf(error))) return { table: new HistoryTable() }
      warnOnce(`${shown} cannot be read (${reasonOf(error)}). This run neither uses nor records history.`)
      return { table: new HistoryTable(), keepOut: true }
    }
    if (reading?.bytes?.equals(bytes)) return reading
    const parsed = parseHistory(bytes.toString())
    if (parsed.state === 'read') return { table: parsed.table, bytes }
    if (parsed.state === 'damaged') return setAside(isLocked)
    warnOnce(
      `${shown} has format version ${parsed.version}, and this staf reads version ${HISTORY_VERSION}. It is left as it is, and this run neither uses nor records history. Upgrade staf, or delete the file.`,
    )
    return { table: new HistoryTable(), keepOut: true }
  }

  function setAside(isLocked: boolean): Reading {
    try {
      // Another run may have replaced the damaged file since it was read.
      if (!isLocked) return withLock(file, () => read(true))
      renameSync(file, `${file}.damaged`)
      warnOnce(`${shown} is damaged. It was set aside as ${shown}.damaged, and history starts again.`)
      return { table: new HistoryTable() }
    } catch (error) {
      warnOnce(`${shown} is damaged, and cannot be set aside (${reasonOf(error)}). This run has no history.`)
      return { table: new HistoryTable(), keepOut: true }
    }
  }

  function save(table: HistoryTable): void {
    const draft = `${file}.${process.pid}.draft`
    try {
      writePieces(draft, formatHistory(table))
      renameSync(draft, file)
    } catch (error) {
      rmSync(draft, { force: true })
      throw error
    }
  }

  return {
    table() {
      reading ??= read(false)
      return reading.table
    },
    update(change) {
      try {
        ensureStateDir(root)
        withLock(file, () => {
          const { table, keepOut } = read(true)
          if (keepOut) return
          reading = { table }
          change(table)
          save(table)
        })
      } catch (error) {
        warnOnce(`This run is not recorded in history: ${shown} cannot be written (${reasonOf(error)}).`)
      }
    },
  }
}

export function environmentsWithHistory(root: string): string[] {
  try {
    const matches = readdirSync(join(root, '.staf')).map((name) => /^history(?:\.(.*))?\.json$/.exec(name))
    return matches.flatMap((match) => (match ? [decodeURIComponent(match[1] ?? 'default')] : [])).sort()
  } catch {
    return []
  }
}

/** Capitals are escaped too, since some file systems do not tell `QA` from `qa`. */
function fileName(env: string): string {
  if (env === 'default') return 'history.json'
  const toEscapes = (text: string): string => Buffer.from(text).toString('hex').replace(/../g, '%$&')
  return `history.${env.replace(/[^a-z0-9_-]+/g, toEscapes)}.json`
}

function reasonOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? (error as Error).message
}

function writePieces(file: string, pieces: Iterable<string>): void {
  const descriptor = openSync(file, 'w')
  try {
    for (const piece of pieces) writeFileSync(descriptor, piece)
  } finally {
    closeSync(descriptor)
  }
}

/** Keeps what was worked out from a source file, for as long as the file's text and the settings stay the same. */
import { createHash } from 'node:crypto'
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'

export interface CacheEntry {
  source: string
  /** What was saved for exactly this source and these settings. */
  saved: string | undefined
  save(value: string): void
}

export type SourceCache = (file: string) => CacheEntry

const digest = (text: string): string => createHash('sha1').update(text).digest('hex')

/** The nearest `name` in `from` or a folder above it. */
export function findUp(from: string, name: string): string | undefined {
  for (let dir = from; ; dir = dirname(dir)) {
    if (existsSync(join(dir, name))) return join(dir, name)
    if (dirname(dir) === dir) return undefined
  }
}

/** Entries live in `node_modules/.cache/staf`. With no such folder, or one that is read-only, nothing is kept. */
export function openSourceCache(root: string, kind: string, settings: string): SourceCache {
  const modules = findUp(root, 'node_modules')
  const dir = modules && join(modules, '.cache', 'staf')
  const salt = digest(settings)
  return (file) => {
    const source = readFileSync(file, 'utf8')
    if (!dir) return { source, saved: undefined, save() {} }
    const place = `${dir}/${digest(file)}.${kind}`
    const stamp = digest(salt + source)
    const stored = readIfThere(place)
    // The stamp comes last, so an entry that was cut short never matches.
    const saved = stored?.endsWith(stamp) ? stored.slice(0, -stamp.length) : undefined
    return { source, saved, save: (value) => store(place, value + stamp) }
  }
}

function readIfThere(file: string): string | undefined {
  try {
    return readFileSync(file, 'utf8')
  } catch {
    return undefined
  }
}

function store(place: string, text: string): void {
  try {
    mkdirSync(dirname(place), { recursive: true })
    writeFileSync(`${place}.${process.pid}`, text)
    renameSync(`${place}.${process.pid}`, place)
  } catch {
    // A cache that cannot be written only costs time.
  }
}

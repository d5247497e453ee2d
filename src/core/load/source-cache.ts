/** A disk cache of results computed from a source file, valid while the file's text and the settings stay the same. */

import { dirname, join } from 'node:path'
import { replaceFile } from '../../base/os/busy-files'
import { mkdirSync, readFileSync } from '../../base/os/real-fs'
import { unlessThrows } from '../../base/values/functions'
import { findUp } from './packages'
import { readSource } from './read-source'

export interface CachedSource {
  source: string
  /** What was saved for exactly this source and these settings. */
  saved: string | undefined
  /** The bytes that were saved with it. */
  bytes: Uint8Array | undefined
  /** Returns the value. */
  save(value: string): string
  /** Keeps bytes with `saved`, unless another process has kept more since, as a worker does that ran the file's tests. */
  addBytes(bytes: Uint8Array): void
}

/**
 * Entries live in `.cache/staf`, in the folder of installed packages. With no such folder, or one that is read-only, nothing is kept.
 * Each holds its settings, path and source in full, so that no clash of hashes can serve the wrong code.
 */
export function openSourceCache(
  root: string,
  kind: string,
  settings: string,
): (file: string, fileSettings?: string) => CachedSource {
  const modules = process.versions.pnp ? findUp(root, join('.yarn', 'unplugged')) : findUp(root, 'node_modules')
  const dir = modules && join(modules, '.cache', 'staf')
  return (file, fileSettings = '') => {
    const source = readSource(file)
    if (!dir) return { source, saved: undefined, bytes: undefined, save: (value) => value, addBytes() {} }
    const entryPath = `${dir}/${hashOf(file)}.${kind}`
    const key = `${settings}${fileSettings}\n${file}\n${source}`
    const { saved, bytes } = read(entryPath, key)
    const length = bytes?.length ?? 0
    return {
      source,
      saved,
      bytes,
      save(value) {
        store(entryPath, key, value)
        return value
      },
      addBytes(more) {
        const current = read(entryPath, key).bytes?.length ?? 0
        if (current === length || current < more.length) store(entryPath, key, saved ?? '', more)
      },
    }
  }
}

/** Gives what `compute` makes of a file's text, from the cache if it is there. Raise `version` when `compute` changes. */
export function cachedAnalysis<Value>(
  root: string,
  kind: string,
  version: string,
  compute: (source: string, file: string) => Value,
): (file: string) => Value {
  const cache = openSourceCache(root, kind, version)
  return (file) => {
    const { saved, save, source } = cache(file)
    return JSON.parse(saved ?? save(JSON.stringify(compute(source, file))))
  }
}

/** Two 32-bit hashes, so that start-up need not load node:crypto. */
function hashOf(text: string): string {
  let [first, second] = [0x811c9dc5, 5381]
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index)
    first = Math.imul(first ^ code, 0x01000193)
    second = Math.imul(second, 33) ^ code
  }
  return `${(first >>> 0).toString(36)}-${(second >>> 0).toString(36)}`
}

/** An entry starts with three lengths, of four bytes each: those of its key, its value and its bytes. */
const HEADER_BYTES = 12
const MISSING = { saved: undefined, bytes: undefined }

function read(entryPath: string, key: string): Pick<CachedSource, 'saved' | 'bytes'> {
  const entry = unlessThrows(() => readFileSync(entryPath))
  if (!entry || entry.length < HEADER_BYTES) return MISSING
  const { length } = entry
  const keyEnd = HEADER_BYTES + entry.readUInt32LE(0)
  const valueEnd = keyEnd + entry.readUInt32LE(4)
  if (valueEnd + entry.readUInt32LE(8) !== length || entry.toString('utf8', HEADER_BYTES, keyEnd) !== key)
    return MISSING
  const bytes = valueEnd < length ? entry.subarray(valueEnd, length) : undefined
  return { saved: entry.toString('utf8', keyEnd, valueEnd), bytes }
}

/** Short, since compiling the file again costs no more. */
const BUSY_TIMEOUT_MS = 30

const createdFolders = new Set<string>()

function store(entryPath: string, key: string, value: string, bytes: Uint8Array = new Uint8Array()): void {
  const parts = [Buffer.from(key), Buffer.from(value), bytes]
  const header = Buffer.alloc(HEADER_BYTES)
  for (const [index, { length }] of parts.entries()) header.writeUInt32LE(length, 4 * index)
  try {
    const dir = dirname(entryPath)
    if (!createdFolders.has(dir)) mkdirSync(dir, { recursive: true })
    createdFolders.add(dir)
    replaceFile(entryPath, `${entryPath}.${process.pid}`, Buffer.concat([header, ...parts]), BUSY_TIMEOUT_MS)
  } catch {
    // A cache that cannot be written only costs time.
  }
}

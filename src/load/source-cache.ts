/** Keeps what was worked out from a source file, for as long as the file's text and the settings stay the same. */
import fs from 'node:fs'
import { dirname, join } from 'node:path'

// Saved before a test can replace them.
const { closeSync, existsSync, mkdirSync, openSync, readFileSync, readSync, renameSync, writeFileSync } = fs

export interface CacheEntry {
  source: string
  /** What was saved for exactly this source and these settings. */
  saved: string | undefined
  /** The bytes that were saved with it. They hold only until the next entry is read. */
  bytes: Uint8Array | undefined
  save(value: string): void
  /** Keeps bytes with `saved`. */
  addBytes(bytes: Uint8Array): void
}

export type SourceCache = (file: string) => CacheEntry

/** The nearest `name` in `from` or a folder above it. */
export function findUp(from: string, name: string): string | undefined {
  for (let dir = from; ; dir = dirname(dir)) {
    if (existsSync(join(dir, name))) return join(dir, name)
    if (dirname(dir) === dir) return undefined
  }
}

/**
 * Entries live in `node_modules/.cache/staf`. With no such folder, or one that is read-only, nothing is kept.
 * Each holds its settings, path and source in full, so that no clash of hashes can serve the wrong code.
 */
export function openSourceCache(root: string, kind: string, settings: string): SourceCache {
  const modules = findUp(root, 'node_modules')
  const dir = modules && join(modules, '.cache', 'staf')
  return (file) => {
    const source = readFileSync(file, 'utf8')
    if (!dir) return { source, saved: undefined, bytes: undefined, save() {}, addBytes() {} }
    const place = `${dir}/${hashOf(file)}.${kind}`
    const key = `${settings}\n${file}\n${source}`
    const { saved, bytes } = read(place, key)
    return {
      source,
      saved,
      bytes,
      save: (value) => store(place, key, value),
      addBytes: (more) => store(place, key, saved ?? '', more),
    }
  }
}

/** Two 32-bit hashes, which spare the start of a run the loading of node:crypto. */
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
const HEAD = 12
const MISSING = { saved: undefined, bytes: undefined }

/** One buffer serves every read, since a suite may have thousands of files. */
let scratch = Buffer.allocUnsafeSlow(64 * 1024)

function read(place: string, key: string): Pick<CacheEntry, 'saved' | 'bytes'> {
  const length = readIntoScratch(place)
  if (length < HEAD) return MISSING
  const keyEnd = HEAD + scratch.readUInt32LE(0)
  const valueEnd = keyEnd + scratch.readUInt32LE(4)
  if (valueEnd + scratch.readUInt32LE(8) !== length || scratch.toString('utf8', HEAD, keyEnd) !== key) return MISSING
  const bytes = valueEnd < length ? scratch.subarray(valueEnd, length) : undefined
  return { saved: scratch.toString('utf8', keyEnd, valueEnd), bytes }
}

function readIntoScratch(place: string): number {
  let descriptor: number | undefined
  try {
    descriptor = openSync(place, 'r')
    for (;;) {
      const length = readSync(descriptor, scratch, 0, scratch.length, 0)
      if (length < scratch.length) return length
      scratch = Buffer.allocUnsafeSlow(4 * scratch.length)
    }
  } catch {
    return 0
  } finally {
    if (descriptor !== undefined) closeSync(descriptor)
  }
}

const madeFolders = new Set<string>()

function store(place: string, key: string, value: string, bytes: Uint8Array = new Uint8Array()): void {
  const parts = [Buffer.from(key), Buffer.from(value), bytes]
  const head = Buffer.alloc(HEAD)
  for (const [index, { length }] of parts.entries()) head.writeUInt32LE(length, 4 * index)
  try {
    const dir = dirname(place)
    if (!madeFolders.has(dir)) mkdirSync(dir, { recursive: true })
    madeFolders.add(dir)
    writeFileSync(`${place}.${process.pid}`, Buffer.concat([head, ...parts]))
    renameSync(`${place}.${process.pid}`, place)
  } catch {
    // A cache that cannot be written only costs time.
  }
}

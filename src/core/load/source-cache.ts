/** A disk cache of results computed from a source file, valid while the file's text and the settings stay the same. */
import fs from 'node:fs'
import { dirname, join } from 'node:path'
import { renameFile } from '../../base/os/busy-files'
import { findUp } from './packages'
import { readSource } from './read-source'

// Saved before a test can replace them.
const { closeSync, mkdirSync, openSync, readSync, rmSync, writeFileSync } = fs

export interface CachedSource {
  source: string
  /** What was saved for exactly this source and these settings. */
  saved: string | undefined
  /** The bytes that were saved with it. They are valid only until the next entry is read. */
  bytes: Uint8Array | undefined
  save(value: string): void
  /** Keeps bytes with `saved`, unless another process has kept more since, as a worker does that ran the file's tests. */
  addBytes(bytes: Uint8Array): void
}

/** `fileSettings` adds to the cache's settings, for this file. */
export type SourceCache = (file: string, fileSettings?: string) => CachedSource

/**
 * Entries live in `node_modules/.cache/staf`. With no such folder, or one that is read-only, nothing is kept.
 * Each holds its settings, path and source in full, so that no clash of hashes can serve the wrong code.
 */
export function openSourceCache(root: string, kind: string, settings: string): SourceCache {
  const modules = findUp(root, 'node_modules')
  const dir = modules && join(modules, '.cache', 'staf')
  return (file, fileSettings = '') => {
    const source = readSource(file)
    if (!dir) return { source, saved: undefined, bytes: undefined, save() {}, addBytes() {} }
    const entryPath = `${dir}/${hashOf(file)}.${kind}`
    const key = `${settings}${fileSettings}\n${file}\n${source}`
    const { saved, bytes } = read(entryPath, key)
    const length = bytes?.length ?? 0
    return {
      source,
      saved,
      bytes,
      save: (value) => store(entryPath, key, value),
      addBytes(more) {
        const current = read(entryPath, key).bytes?.length ?? 0
        if (current === length || current < more.length) store(entryPath, key, saved ?? '', more)
      },
    }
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

/** One buffer serves every read, since a suite may have thousands of files. */
let scratch = Buffer.allocUnsafeSlow(64 * 1024)

function read(entryPath: string, key: string): Pick<CachedSource, 'saved' | 'bytes'> {
  const length = readIntoScratch(entryPath)
  if (length < HEADER_BYTES) return MISSING
  const keyEnd = HEADER_BYTES + scratch.readUInt32LE(0)
  const valueEnd = keyEnd + scratch.readUInt32LE(4)
  if (valueEnd + scratch.readUInt32LE(8) !== length || scratch.toString('utf8', HEADER_BYTES, keyEnd) !== key)
    return MISSING
  const bytes = valueEnd < length ? scratch.subarray(valueEnd, length) : undefined
  return { saved: scratch.toString('utf8', keyEnd, valueEnd), bytes }
}

function readIntoScratch(entryPath: string): number {
  let descriptor: number | undefined
  try {
    descriptor = openSync(entryPath, 'r')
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
    writeFileSync(`${entryPath}.${process.pid}`, Buffer.concat([header, ...parts]))
    try {
      renameFile(`${entryPath}.${process.pid}`, entryPath, BUSY_TIMEOUT_MS)
    } catch {
      rmSync(`${entryPath}.${process.pid}`)
    }
  } catch {
    // A cache that cannot be written only costs time.
  }
}

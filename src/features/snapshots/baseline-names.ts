/** Names baseline files: `__snapshots__/FILE/TEST--LABEL[--VARIANT].EXT`, beside the test file. */
import { createHash } from 'node:crypto'
import { posix } from 'node:path'
import { SNAPSHOTS_FOLDER } from '../../base/model/run-settings'

const SEPARATOR = '--'
/** Together they keep a name below the 255 bytes that file systems allow. */
const MAX_TEST_BYTES = 100
const MAX_LABEL_BYTES = 60

/** Both paths are relative to the root, with forward slashes. */
export function baselineFolder(testFile: string): string {
  return posix.join(posix.dirname(testFile), SNAPSHOTS_FOLDER, posix.basename(testFile))
}

/**
 * The part of a file name that identifies a test. The digest keeps apart names that differ only in punctuation, in
 * case, or after the cut. It leaves out the file, so baselines survive when their folder moves with it.
 */
export function testPart(maskedId: string, lookalike?: number): string {
  const digested = lookalike ? `${nameOf(maskedId)}\0${lookalike}` : nameOf(maskedId)
  const digest = createHash('sha256').update(digested).digest('hex').slice(0, 8)
  return [readablePart(maskedId), digest].filter(Boolean).join('-')
}

/** The start of `testPart`, for this test and for each of its rows. */
export function readablePart(maskedId: string): string {
  const name = nameOf(maskedId).replaceAll('::', '.')
  return trim(name.replace(/[^\p{L}\p{N}_.@]+/gu, '-'), MAX_TEST_BYTES)
}

function nameOf(id: string): string {
  return id.slice(id.indexOf('::') + 2).normalize()
}

/** A snapshot's name as part of a file name. It has no dot and is never a number, so a count can be added to it. */
export function labelPart(name: string): string {
  const label = trim(name.normalize().replace(/[^\p{L}\p{N}_]+/gu, '-'), MAX_LABEL_BYTES)
  return /^\d*$/.test(label) ? `_${label}` : label
}

export function baselineName(test: string, label: string, variant: string | undefined, extension: string): string {
  return [test, label, variant].filter(Boolean).join(SEPARATOR) + extension
}

/** `snapshot` is the same for the baselines that one assertion has for each browser and platform. */
export function parseBaselineName(fileName: string): { test: string; snapshot: string } | undefined {
  const { name, ext } = posix.parse(fileName.normalize())
  const [test = '', label] = name.split(SEPARATOR)
  return label && /[\da-f]{8}$/.test(test) ? { test, snapshot: baselineName(test, label, undefined, ext) } : undefined
}

/** The id of the test that a copy under `--repeat` was made from. Copies share its baselines. */
export function withoutRepeatNumber(id: string, definitionId: string): string {
  return id === definitionId ? id : id.replace(/#\d+$/, '')
}

function trim(text: string, maxBytes: number): string {
  const { read } = new TextEncoder().encodeInto(text, new Uint8Array(maxBytes))
  return text.slice(0, read).replace(/^[-.]+|-+$/g, '')
}

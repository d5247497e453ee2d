/** Reads a journal back, in chunks, since a journal can exceed the maximum length of a string. */
import { closeSync, fstatSync, openSync, readSync } from 'node:fs'
import { StringDecoder } from 'node:string_decoder'
import { UsageError } from '../../base/errors/usage-error'
import type { RunEvent, RunInfo } from '../../base/model/events'
import { unlessThrows } from '../../base/values/functions'
import { JOURNAL_FORMAT, JOURNAL_VERSION, type JournalHeader } from './writer'

export interface JournalHead {
  header: JournalHeader
  info: RunInfo
}

export interface StoredRun extends JournalHead {
  /** The events after `runStarted`. */
  events: RunEvent[]
}

/** A journal that a later staf wrote. */
export class NewerJournalError extends UsageError {}

const CHUNK_SIZE = 64 * 1024

/** Throws a `UsageError` for a file that is not a journal, or is damaged anywhere but in its last line. */
export function readJournal(file: string): StoredRun {
  const lines = readLines(file)
  try {
    const head = readHead(lines.next().value, lines.next().value, file)
    const events: RunEvent[] = []
    const planned = new Set<unknown>()
    let damagedLine: number | undefined
    let lineNumber = 2
    for (const line of lines) {
      lineNumber++
      if (line.trim() === '') continue
      if (damagedLine !== undefined)
        throw new UsageError(`${file}:${damagedLine}: the journal is damaged: this line is not an event of its run.`)
      const event = parseLine(line) as RunEvent | undefined
      if (event?.type === 'runStarted')
        throw new UsageError(`${file}:${lineNumber}: a journal holds one run, but a second starts here.`)
      if (typeof event?.type === 'string' && isValidEvent(event, planned)) events.push(event)
      else damagedLine = lineNumber
    }
    return { ...head, events }
  } finally {
    lines.return()
  }
}

/** Checks that the event has its required fields and names only planned tests. Adds newly planned ids to `planned`. */
function isValidEvent(event: RunEvent, planned: Set<unknown>): boolean {
  if (event.type === 'testsPlanned' && Array.isArray(event.tests)) for (const test of event.tests) planned.add(test?.id)
  else if (event.type === 'testsPlanned') return false
  if (event.type === 'attemptEnded' && !Array.isArray(event.result?.errors)) return false
  if (event.type === 'evidenceAdded' && ![event.steps, event.attachments].every(Array.isArray)) return false
  if (event.type === 'comparisonLoaded') return [event.failures, event.recentRuns].every(Array.isArray)
  if (event.type === 'runEnded') return Number.isInteger(event.exitCode)
  return !('id' in event) || planned.has(event.id)
}

export function readJournalHead(file: string): JournalHead {
  const [header, first] = readLines(file)
  return readHead(header, first, file)
}

/** It is written as soon as the run opens its journal. */
export function readJournalHeader(file: string): JournalHeader | undefined {
  for (const line of readLines(file)) return parseLine(line) as JournalHeader | undefined
}

/** The run's last event, if it ended. */
export function readJournalEnd(file: string): Extract<RunEvent, { type: 'runEnded' }> | undefined {
  const descriptor = openSync(file, 'r')
  try {
    const tail = Buffer.alloc(4 * CHUNK_SIZE)
    const length = readSync(descriptor, tail, 0, tail.length, Math.max(0, fstatSync(descriptor).size - tail.length))
    const event = parseLine(tail.toString('utf8', 0, length).trimEnd().split('\n').at(-1)) as RunEvent | undefined
    return event?.type === 'runEnded' ? event : undefined
  } finally {
    closeSync(descriptor)
  }
}

function readHead(headerLine: unknown, firstLine: unknown, file: string): JournalHead {
  const header = parseLine(headerLine) as JournalHeader | undefined
  if (header?.format !== JOURNAL_FORMAT || typeof header.version !== 'number') {
    throw new UsageError(`${file} is not a staf journal. Save one with --reporter journal=FILE.`)
  }
  if (header.version > JOURNAL_VERSION) {
    const versions = `format version ${header.version}, and this staf reads up to version ${JOURNAL_VERSION}`
    throw new NewerJournalError(`${file} is from a newer staf: it has ${versions}. Upgrade staf.`)
  }
  const first = parseLine(firstLine) as RunEvent | undefined
  if (first?.type !== 'runStarted' || !first.run)
    throw new UsageError(`${file} holds no run: it ends before the run starts.`)
  return { header, info: first.run }
}

function parseLine(line: unknown): unknown {
  return unlessThrows(() => JSON.parse(String(line).replace(/^\uFEFF/, '')))
}

function* readLines(file: string): Generator<string, void, void> {
  let descriptor: number
  try {
    descriptor = openSync(file, 'r')
  } catch (error) {
    const isMissing = (error as NodeJS.ErrnoException).code === 'ENOENT'
    throw new UsageError(
      isMissing ? `There is no journal ${file}.` : `Cannot read ${file}: ${(error as Error).message}`,
    )
  }
  try {
    if (fstatSync(descriptor).isDirectory()) throw new UsageError(`${file} is a folder. Name the journals in it.`)
    const chunk = Buffer.alloc(CHUNK_SIZE)
    let decoder: StringDecoder | undefined
    let rest = ''
    for (let length = readSync(descriptor, chunk); length > 0; length = readSync(descriptor, chunk)) {
      // Windows PowerShell turns what it copies through a pipe into UTF-16.
      decoder ??= new StringDecoder(chunk[0] === 0xff && chunk[1] === 0xfe ? 'utf16le' : 'utf8')
      const [first, ...others] = decoder.write(chunk.subarray(0, length)).split('\n')
      rest += first
      for (const line of others) {
        yield rest
        rest = line
      }
    }
    yield rest
  } finally {
    closeSync(descriptor)
  }
}

/** Keeps a service's output: all of it in a log file, and its last lines at hand. */
import { appendFileSync, readFileSync, renameSync, statSync } from 'node:fs'
import { stripVTControlCharacters } from 'node:util'
import { ensureFolder, logFile, type Place } from './state-files'

const TAIL_LINES = 30
const TAIL_CHARACTERS = 4000
/** A larger log becomes NAME.log.1, replacing the one before. */
const LARGEST_LOG = 5 * 1024 * 1024

export class ServiceLog {
  #recent = ''
  #atLineStart = true

  constructor(private readonly place: Place) {
    try {
      ensureFolder(place.root)
    } catch {
      // A read-only root costs only the file.
    }
  }

  /** Takes masked text. */
  output(text: string): void {
    this.#recent = (this.#recent + text).slice(-TAIL_CHARACTERS)
    this.#append(text)
  }

  note(text: string): void {
    this.#append(`${this.#atLineStart ? '' : '\n'}[staf ${new Date().toISOString()}] ${text}\n`)
  }

  tail(): string {
    return stripVTControlCharacters(this.#recent).trimEnd().split('\n').slice(-TAIL_LINES).join('\n')
  }

  #append(text: string): void {
    const file = logFile(this.place)
    this.#atLineStart = text.endsWith('\n')
    try {
      if ((statSync(file, { throwIfNoEntry: false })?.size ?? 0) > LARGEST_LOG) renameSync(file, `${file}.1`)
      appendFileSync(file, text)
    } catch {
      // So does a full disk.
    }
  }
}

/** All that is kept, oldest first. */
export function readLog(place: Place): string {
  const read = (file: string): string => {
    try {
      return readFileSync(file, 'utf8')
    } catch (error) {
      if (['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) return ''
      throw error
    }
  }
  return read(`${logFile(place)}.1`) + read(logFile(place))
}

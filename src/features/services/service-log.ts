/** Keeps a service's output: all of it in a log file, and its last lines in memory. */
import { appendFileSync, existsSync, readFileSync, statSync, truncateSync } from 'node:fs'
import { stripVTControlCharacters } from 'node:util'
import { renameFile } from '../../base/os/busy-files'
import { unlessThrows } from '../../base/values/functions'
import type { Mask } from '../../base/values/mask'
import { ensureFolder, logFile, type ServiceRef } from './state-files'

const TAIL_LINES = 30
const TAIL_CHARACTERS = 4000
/** A larger log becomes NAME.log.1, replacing the one before. */
const MAX_LOG_BYTES = 5 * 1024 * 1024
/** Bounds the work for each new secret, since every test may bring one. */
const REMASKED_BYTES = 256 * 1024

export class ServiceLog {
  #recent = ''
  #atLineStart = true

  constructor(private readonly service: ServiceRef) {
    // With a read-only root, the service runs without a log file.
    unlessThrows(() => ensureFolder(service.root))
  }

  /** Takes masked text. */
  output(text: string): void {
    this.#recent = (this.#recent + text).slice(-TAIL_CHARACTERS)
    this.#append(text)
  }

  note(text: string): void {
    this.#append(`${this.#atLineStart ? '' : '\n'}[staf ${new Date().toISOString()}] ${text}\n`)
  }

  /** A service often prints a token before the run knows that it is a secret. */
  maskAgain(mask: Mask): void {
    this.#recent = mask(this.#recent)
    const file = logFile(this.service)
    try {
      const bytes = readFileSync(file)
      const start = Math.max(0, bytes.length - REMASKED_BYTES)
      // As one byte for each character, a cut inside a character does no harm.
      const text = bytes.toString('latin1', start)
      const masked = mask(text)
      if (masked === text) return
      truncateSync(file, start)
      appendFileSync(file, masked, 'latin1')
    } catch {
      // The service may run without a log file.
    }
  }

  tail(): string {
    return stripVTControlCharacters(this.#recent).trimEnd().split('\n').slice(-TAIL_LINES).join('\n')
  }

  #append(text: string): void {
    const file = logFile(this.service)
    this.#atLineStart = text.endsWith('\n')
    try {
      const isFull = (statSync(file, { throwIfNoEntry: false })?.size ?? 0) > MAX_LOG_BYTES
      try {
        if (isFull) renameFile(file, `${file}.1`, 0)
      } finally {
        // While a viewer on Windows holds the log, it grows, and each write tries the rename again.
        appendFileSync(file, text)
      }
    } catch {
      // A full disk must not stop the service.
    }
  }
}

/** All that is kept, oldest first. */
export function readLog(service: ServiceRef): string {
  const read = (file: string): string => (existsSync(file) ? readFileSync(file, 'utf8') : '')
  return read(`${logFile(service)}.1`) + read(logFile(service))
}

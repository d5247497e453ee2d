/** Masks secrets in text that arrives in chunks, which may cut a secret in two. */
import { createMask } from '../model/mask'

/** A line is masked whole, which also catches a secret's escaped forms, unless it is longer than this. */
const LONGEST_HELD_LINE = 64 * 1024

interface MaskedStream {
  write(chunk: string): void
  end(): void
}

export function maskedStream(secrets: Record<string, string>, emit: (text: string) => void): MaskedStream {
  const values = Object.values(secrets).filter((value) => value.trim() !== '')
  if (values.length === 0) return { write: emit, end() {} }
  const mask = createMask(secrets)
  let held = ''
  const release = (length: number): void => {
    if (length > 0) emit(mask(held.slice(0, length)))
    held = held.slice(length)
  }
  return {
    write(chunk) {
      held += chunk
      const wholeLines = held.lastIndexOf('\n') + 1
      release(safeCut(held, held.length - wholeLines > LONGEST_HELD_LINE ? held.length : wholeLines, values))
    },
    end: () => release(held.length),
  }
}

/** The last position up to `wanted` that lies inside no secret, whatever text follows. */
function safeCut(text: string, wanted: number, values: readonly string[]): number {
  let cut = wanted
  const longest = Math.max(...values.map((value) => value.length))
  for (let start = cut - 1; start >= 0 && start > cut - longest; start--) {
    const crosses = (value: string) =>
      start + value.length > cut && value.startsWith(text.slice(start, start + value.length))
    if (values.some(crosses)) cut = start
  }
  return cut
}

/** Cleans, shortens and escapes text for reports and messages. */
import { detach } from './detach'
import { processMask } from './mask'

// biome-ignore-start lint/suspicious/noControlCharactersInRegex: finding them is this module's job
const NEEDS_CLEANING = /[^\t\n\x20-\x7e]/
/** Colour and cursor codes, titles and links, and two-character escapes. */
const ESCAPES = /(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)|\x1b[()][0-9A-B]|\x1b[78=>]/g
const CONTROLS = /[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]/g
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: see above
const NOT_PRINTABLE_ASCII = /[^ -~]/
const LONE_SURROGATES = /\p{Surrogate}/gu

/** Removes colour codes, control characters and lone surrogates. Keeps tabs. Every line ending becomes a line feed. */
export function plainText(text: string): string {
  if (!NEEDS_CLEANING.test(text)) return text
  return text
    .replace(ESCAPES, '')
    .replace(/\r\n?|[\u2028\u2029]/g, '\n')
    .replace(CONTROLS, '')
    .replace(LONE_SURROGATES, '\ufffd')
}

/** Plain text with a space for each line break and tab. */
export function oneLine(text: string): string {
  return NOT_PRINTABLE_ASCII.test(text) ? plainText(text).replace(/[\n\t]+/g, ' ') : text
}

/**
 * At most `limit` characters; an ellipsis shows a cut. All text is cut by this function or by `truncateMiddle`. They
 * mask it first, since half a secret would not be recognised later.
 */
export function shorten(given: string, limit: number): string {
  const text = maskedIfLonger(given, limit)
  if (text.length <= limit) return text
  return detach(`${text.slice(0, Math.max(0, limit - 1)).replace(/[\ud800-\udbff]$/, '')}…`)
}

export const MAX_TEXT_LENGTH = 32_768

/** Keeps the head and the tail of a text that is too long. The result may be kept for the whole run. */
export function truncateMiddle(given: string, limit = MAX_TEXT_LENGTH): string {
  const text = maskedIfLonger(given, limit)
  if (text.length <= limit) return detach(text)
  const kept = Math.floor(limit / 2)
  return detach(`${text.slice(0, kept)}\n[${text.length - 2 * kept} characters left out]\n${text.slice(-kept)}`)
}

export function maskedIfLonger(text: string, limit: number): string {
  return text.length > limit ? processMask().mask(text) : text
}

/** `1 test`, `2 tests` */
export function plural(count: number, noun: string, nouns = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : nouns}`
}

/** `a, b and 3 more` */
export function firstNames(names: readonly string[], limit: number): string {
  return names.slice(0, limit).join(', ') + (names.length > limit ? ` and ${names.length - limit} more` : '')
}

/** The source of a regular expression that matches `text` literally. */
export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
}

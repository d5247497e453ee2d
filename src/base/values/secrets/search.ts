/** Finds the forms of secrets in a text, however each of their characters is escaped. */

import { addTo } from '../collections'
import { ANY_SYMBOL, isSymbol, type Reading, readingsAt, startsEscape } from './escapes'
import type { Form } from './forms'

export interface Match {
  name: string
  start: number
  end: number
}

// biome-ignore-start lint/suspicious/noControlCharactersInRegex: reports drop these, which would join a secret's parts
/** The zero bytes of UTF-16 are among them. */
const CONTROLS = /[\x00-\x08\x0b\x0c\x0e-\x1f]{1,4}/y
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: see above
const LINE_BREAK = /(?:\r?\n|(?:\\{1,4}r)?\\{1,4}n)[ \t]{0,16}/y
/** No escape starts with so many, and their readings are slow to list. */
const TOO_MANY_BACKSLASHES = '\\'.repeat(9)
const UNFINISHED_ESCAPE = /[^\t\n]\S{0,63}$/y

/** Chai and `util.inspect` cut a value short, and `JSON.parse` quotes this much. It is masked if an ellipsis follows. */
const MIN_CUT_LENGTH = 10
const ELLIPSIS = /['"]?(?:\.\.\.|…)/y
const UNFINISHED_ELLIPSIS = /['"]?\.{0,2}$/y

/** A whole line is passed on at once, unless it ends with this much of a form. */
const MIN_HELD_AT_LINE_END = 4

export class SecretSearch {
  /** By their first character, and by their first two. */
  private readonly byStart = new Map<string, Form[]>()
  /** Whether a match can start with two characters, by their low bytes. This fast test rules out most positions. */
  private readonly mayStart = new Uint8Array(256 * 256)
  private readonly singleChars = new Set<string>()
  private readonly labels = new Set<string>()

  constructor() {
    this.allowStart('%', (next) => /[\da-fu]/i.test(next))
    this.allowStart('&', (next) => /[#a-z%\\&]/i.test(next))
    this.allowStart('\\', (next) => /[ -/:-@[-`{-~nrtbfvuUx]/.test(next))
    this.allowStart('[', (next) => next === 's')
  }

  add(form: Form): void {
    const { text } = form
    const keys = text.length === 1 ? [text] : [text[0] as string, text.slice(0, 2)]
    if (text.length === 1) this.singleChars.add(text)
    if (isSymbol(text)) keys.push(ANY_SYMBOL)
    for (const key of keys) addTo(this.byStart, key, form)
    this.allowStart(
      text,
      (next) => text.length === 1 || next.charCodeAt(0) === (text.charCodeAt(1) & 255) || isSpecial(next),
    )
    if (text[0] === ' ') this.allowStart('+', () => true)
  }

  /** A label is never searched, so masking twice changes nothing. */
  addLabel(label: string): void {
    this.labels.add(label)
  }

  /** Of overlapping matches the earlier wins, then the longer. At `undecidedFrom`, a secret may start whose rest has not come. */
  find(text: string, isWhole: boolean): { matches: Match[]; undecidedFrom: number } {
    const matches: Match[] = []
    for (let at = this.nextStart(text, 0); at < text.length; at = this.nextStart(text, at + 1)) {
      const label = text[at] === '[' ? this.labelAt(text, at) : undefined
      if (label && at + label.length <= text.length) {
        at += label.length - 1
        continue
      }
      let best: Match | undefined
      let isUndecided = label !== undefined || (startsEscape(text[at] as string) && test(UNFINISHED_ESCAPE, text, at))
      for (const form of this.candidatesAt(text, at)) {
        const { end, mayGoOn } = matchForm(form, text, at)
        isUndecided ||= mayGoOn
        if (end > (best?.end ?? at)) best = { name: form.name, start: at, end }
      }
      if (isUndecided && !isWhole) return { matches, undecidedFrom: at }
      if (!best) continue
      matches.push(best)
      at = best.end - 1
    }
    return { matches, undecidedFrom: text.length }
  }

  /** The next index at which a match may start. The last character always may, since its neighbour is unknown. */
  private nextStart(text: string, from: number): number {
    const { mayStart } = this
    const { length } = text
    if (from >= length) return length
    let pair = text.charCodeAt(from) & 255
    for (let at = from + 1; at < length; at++) {
      pair = ((pair << 8) | (text.charCodeAt(at) & 255)) & 0xffff
      if (mayStart[pair] === 1) return at - 1
    }
    return length - 1
  }

  private allowStart(first: string, isNext: (char: string) => boolean): void {
    const row = (first.charCodeAt(0) & 255) << 8
    for (let code = 0; code < 256; code++) if (isNext(String.fromCharCode(code))) this.mayStart[row | code] = 1
  }

  /** Also one that the end of the text cuts short. */
  private labelAt(text: string, at: number): string | undefined {
    for (const label of this.labels) if (label.startsWith(text.slice(at, at + label.length))) return label
    return undefined
  }

  private candidatesAt(text: string, at: number): readonly Form[] {
    const { byStart } = this
    const [char, next] = [text[at] as string, text[at + 1]]
    if (startsEscape(char) && !text.startsWith(TOO_MANY_BACKSLASHES, at))
      return readingsAt(text, at).flatMap((reading) => byStart.get(reading.char.charAt(0)) ?? [])
    const isPairKnown = next !== undefined && !isSpecial(next) && !this.singleChars.has(char)
    return byStart.get(isPairKnown ? char + next : char) ?? []
  }
}

/** `end` is that of the longest match, or -1. `mayGoOn` tells that more text could give a match, or a longer one. */
function matchForm({ text: wanted, isBase64 }: Form, text: string, start: number): { end: number; mayGoOn: boolean } {
  let end = -1
  let mayGoOn = false
  let visited: Set<number> | undefined
  const open = [{ matched: 0, at: start, isAfterGap: false }]
  for (let state = open.pop(); state; state = open.pop()) {
    let { matched, at } = state
    for (; matched < wanted.length && text[at] === wanted[matched] && !isSpecial(text[at] as string); at++) matched++
    if (matched === wanted.length || (matched >= MIN_CUT_LENGTH && test(ELLIPSIS, text, at))) end = Math.max(end, at)
    if (matched === wanted.length) continue
    if (at === text.length) mayGoOn ||= matched >= MIN_HELD_AT_LINE_END || !text.endsWith('\n')
    else if (matched >= MIN_CUT_LENGTH) mayGoOn ||= test(UNFINISHED_ELLIPSIS, text, at)
    if (at === text.length || !isSpecial(text[at] as string)) continue
    const key = (at - start) * wanted.length + matched
    visited ??= new Set()
    if (visited.has(key)) continue
    visited.add(key)
    mayGoOn ||= test(UNFINISHED_ESCAPE, text, at)
    for (const reading of readingsAt(text, at)) {
      const length = lengthMatched(reading, wanted, matched)
      if (length > 0) open.push({ matched: matched + length, at: reading.end, isAfterGap: false })
    }
    // One gap at a time, so that a long run of zero bytes is not held in memory.
    if (matched === 0 || (state.at === at && state.isAfterGap)) continue
    for (const gap of isBase64 ? [CONTROLS, LINE_BREAK] : [CONTROLS]) {
      if (test(gap, text, at)) open.push({ matched, at: gap.lastIndex, isAfterGap: true })
    }
  }
  return { end, mayGoOn }
}

function lengthMatched({ char }: Reading, wanted: string, index: number): number {
  if (char === ANY_SYMBOL) return Number(isSymbol(wanted[index] as string))
  return wanted.startsWith(char, index) ? char.length : 0
}

function isSpecial(char: string): boolean {
  return char < ' ' || startsEscape(char)
}

function test(sticky: RegExp, text: string, at: number): boolean {
  sticky.lastIndex = at
  return sticky.test(text)
}

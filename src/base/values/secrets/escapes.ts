/** Reads a character of a text in every way in which URLs, JSON, source code and HTML may have escaped it. */

export interface Reading {
  /** One character, or one byte of a character's UTF-8. */
  char: string
  /** The index after its escape. */
  end: number
}

/** What an HTML entity such as `&eacute;` reads as. It stands for any character but a letter or digit of ASCII. */
export const ANY_SYMBOL = ''

/** Escapes within escapes, as in JSON that is logged inside a JSON string. */
const MAX_NESTING = 3

const AFTER_PERCENT = /([\da-f]{2})|u([\da-f]{4})/iy
const AFTER_BACKSLASH = /u([\da-fA-F]{4})|u\{([\da-fA-F]{1,6})\}|U([\da-fA-F]{8})|x([\da-fA-F]{2})/y
const HEX_ENTITY = /x([\da-f]{1,6})/iy
const DECIMAL = /\d{1,7}/y
const ENTITY_NAME = /[a-z][a-z\d]{1,19}/iy
const LETTER_ESCAPES = new Map(Object.entries({ n: '\n', r: '\r', t: '\t', b: '\b', f: '\f', v: '\v' }))
const ENTITIES = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }))

export function startsEscape(char: string): boolean {
  return char === '%' || char === '\\' || char === '&' || char === '+'
}

export function isSymbol(char: string): boolean {
  return !/^[a-z\d]/i.test(char)
}

/** The character itself comes first. */
export function readingsAt(text: string, at: number, nesting = MAX_NESTING): Reading[] {
  if (at >= text.length) return []
  const readings = [{ char: text[at] as string, end: at + 1 }]
  for (let level = 0, index = 0; level < nesting; level++) {
    for (const count = readings.length; index < count; index++) {
      for (const found of readEscape(text, readings[index] as Reading, nesting - 1)) {
        if (!readings.some(({ char, end }) => char === found.char && end === found.end)) readings.push(found)
      }
    }
  }
  return readings
}

/** The readings of the escape that `char` opens, if it opens one. */
function readEscape(text: string, { char, end }: Reading, nesting: number): Reading[] {
  if (char === '+') return [{ char: ' ', end }]
  if (char === '%') return readHex(AFTER_PERCENT, text, end)
  if (char === '&') return readEntity(text, end, nesting)
  if (char !== '\\') return []
  const control = LETTER_ESCAPES.get(text[end] as string)
  if (control) return [{ char: control, end: end + 1 }]
  const hex = readHex(AFTER_BACKSLASH, text, end)
  return hex.length > 0 ? hex : readingsAt(text, end, nesting).filter((next) => isSymbol(next.char))
}

function readHex(pattern: RegExp, text: string, at: number): Reading[] {
  pattern.lastIndex = at
  const digits = pattern.exec(text)?.slice(1).find(Boolean)
  return digits ? fromCodePoint(Number.parseInt(digits, 16), pattern.lastIndex) : []
}

/** Its `#` and `;` may be escaped too. */
function readEntity(text: string, at: number, nesting: number): Reading[] {
  const endsOf = (wanted: string, from: number): number[] =>
    readingsAt(text, from, nesting).flatMap(({ char, end }) => (char === wanted ? end : []))
  const numbered = endsOf('#', at).flatMap((start) => {
    DECIMAL.lastIndex = start
    return DECIMAL.test(text)
      ? fromCodePoint(Number(text.slice(start, DECIMAL.lastIndex)), DECIMAL.lastIndex)
      : readHex(HEX_ENTITY, text, start)
  })
  ENTITY_NAME.lastIndex = at
  const name = ENTITY_NAME.exec(text)?.[0]
  const named = name ? [{ char: ENTITIES.get(name.toLowerCase()) ?? ANY_SYMBOL, end: at + name.length }] : []
  return [...numbered, ...named].flatMap(({ char, end }) => endsOf(';', end).map((after) => ({ char, end: after })))
}

function fromCodePoint(code: number, end: number): Reading[] {
  return code <= 0x10ffff ? [{ char: String.fromCodePoint(code), end }] : []
}

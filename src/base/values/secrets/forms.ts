/** The forms in which a secret's value may stand in a text. */
import { unlessThrows } from '../functions'

export interface Form {
  name: string
  text: string
  /** Base64 may be broken over lines anywhere. */
  isBase64: boolean
}

/** A shorter line of a many-line secret, such as a lone brace, is not masked on its own. */
const MIN_LINE_LENGTH = 8
/** A shorter value would be found by chance in other Base64, or in other numbers. */
const MIN_BASE64_BYTES = 5
const MIN_NUMBER_LENGTH = 4

/** The password of a URL, or its user if it has none, as in `https://TOKEN@host`. */
const IN_URL = /^\s*[a-z][\w+.:-]*:\/\/(?:[^:/@]*:(\S+)|([^:/@\s]+):?)@/gi
/** In a URL's query, or in a connection string. */
const IN_PARAMETER = /(?:^|[?&; ])[\w-]{0,32}(?:password|pwd|secret|token|key|sig|signature)=([^&;\s]+)/gi
/** A part such as `postgres` or `password` also stands in ordinary text, and in the ids of tests. */
const TOO_COMMON = /^(?:.{0,5}|[a-z]{0,10})$/i

/** The forms to mask. Escapes are read during the search, so they are not listed. */
export function formsOf(name: string, value: string): Form[] {
  return [value, ...credentialsIn(value)].flatMap((each) => formsOfWhole(name, each))
}

/** The forms that `SecretCodec` can write again from another value. Stored rows refer to them by index, so keep the order. */
export function reversibleFormsOf(value: string): string[] {
  const inspected = inJson(value).replaceAll('\\"', '"')
  const inUrl = encodeURIComponent(new TextDecoder().decode(new TextEncoder().encode(value)))
  return [value, inJson(value), inspected, inspected.replaceAll("'", "\\'"), inQuery(value), inUrl, ...linesOf(value)]
}

const inJson = (value: string): string => JSON.stringify(value).slice(1, -1)
const inQuery = (value: string): string => new URLSearchParams({ v: value }).toString().slice(2)

function linesOf(value: string): string[] {
  const lines = value.split(/\r?\n/).map((line) => line.trim())
  return lines.filter((line) => line.length >= MIN_LINE_LENGTH)
}

/** A client takes a URL apart, and its errors and logs show the password alone. */
function credentialsIn(value: string): string[] {
  const parts = [...value.matchAll(IN_URL), ...value.matchAll(IN_PARAMETER)].map((match) => match[1] ?? match[2] ?? '')
  const decoded = parts.map((part) => unlessThrows(() => decodeURIComponent(part)) ?? part)
  return [...new Set([...parts, ...decoded])].filter((part) => !TOO_COMMON.test(part))
}

function formsOfWhole(name: string, value: string): Form[] {
  if (value.trim() === '') return []
  const texts = [value, ...linesOf(value), ...asNumber(value)]
  // A program that reads a value from a file often trims it.
  if (value.trim().length >= MIN_NUMBER_LENGTH) texts.push(value.trim())
  // The path of a URL turns a backslash round.
  texts.push(value.replaceAll('\\', '/'))
  const plain = new Set(texts.flatMap((text) => [text, utf8Of(text)]))
  // Escapes cannot be read inside Base64. JSON is often encoded whole, and OAuth escapes a secret for its Basic header.
  const encoded = new Set(
    [value, ...[value, value.trim(), inJson(value), inQuery(value)].map(utf8Of)].flatMap(base64Of),
  )
  return [
    ...[...plain].map((text) => ({ name, text, isBase64: false })),
    ...[...encoded].map((text) => ({ name, text, isBase64: true })),
  ]
}

/** One character for each byte, which is how percent escapes and the bytes of a file are read. */
function utf8Of(text: string): string {
  return Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte)).join('')
}

/** As a number, a value loses its leading zeros, and its digits past the 17th. */
function asNumber(value: string): string[] {
  const shown = /^\d+(\.\d+)?$/.test(value) ? String(Number(value)) : ''
  return shown.length >= MIN_NUMBER_LENGTH ? [shown] : []
}

/** Base64 takes three bytes at a time, so a value has three encodings, by the number of bytes that come before it. */
function base64Of(bytes: string): string[] {
  if (bytes.length < MIN_BASE64_BYTES || /[\u0100-\uffff]/.test(bytes)) return []
  return [0, 1, 2]
    .flatMap((offset) => {
      const whole = btoa('x'.repeat(offset) + bytes)
      // A character at either edge also holds bits of the bytes around the value.
      const [start, end] = [Math.ceil((offset * 8) / 6), Math.floor(((offset + bytes.length) * 8) / 6)]
      return [whole.slice(start, end), whole.slice(start), whole.slice(start).replace(/=+$/, '')]
    })
    .flatMap((text) => [text, text.replaceAll('+', '-').replaceAll('/', '_')])
}

/** Writes an attachment with its secrets masked, a piece at a time. Its first bytes tell what it is, whatever its name. */
import { closeSync, openSync, readFileSync, readSync, statSync, writeFileSync } from '../../base/os/real-fs'
import { unlessThrows } from '../../base/values/functions'
import { MaskedStream } from '../../base/values/mask'
import type { Replacer, SecretSet } from '../../base/values/secrets/secret-set'

const PIECE_BYTES = 1024 * 1024
const SAMPLE_BYTES = 4096
/** A gzip file is unpacked in memory. */
const MAX_UNPACKED_BYTES = 64 * 1024 * 1024

/** PNG, JPEG, GIF, WebP, WebM, MP4, zip and gzip, whose bytes do not show the text that they hold. */
const COMPRESSED =
  // biome-ignore lint/suspicious/noControlCharactersInRegex: these are the formats' signatures
  /^(?:\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF.{4}WEBP|\x1aE\xdf\xa3|\0.{3}ftyp|PK\x03\x04.{4}\x08|\x1f\x8b)/s

/** A shorter value would be found by chance in a binary file. */
const MIN_LENGTH_IN_BINARY = 6

/** Keeps the length, since a binary file may hold offsets. */
const overwrite: Replacer = (name, found) =>
  found.length < MIN_LENGTH_IN_BINARY ? found : `[secret ${name}]`.padEnd(found.length, '*').slice(0, found.length)

export function writeMasked(source: string | Uint8Array, file: string, secrets: SecretSet): void {
  const output = openSync(file, 'w')
  try {
    mask(maskedGzip(source, secrets) ?? source, secrets, (bytes) => writeFileSync(output, bytes))
  } finally {
    closeSync(output)
  }
}

export function maskBytes(bytes: Uint8Array, secrets: SecretSet): Buffer {
  const pieces: Buffer[] = []
  mask(maskedGzip(bytes, secrets) ?? bytes, secrets, (piece) => pieces.push(piece))
  return Buffer.concat(pieces)
}

/** Each way of decoding can be reversed exactly, so bytes that hold no secret stay as they are. */
function mask(source: string | Uint8Array, secrets: SecretSet, emit: (bytes: Buffer) => void): void {
  const [start] = piecesOf(source)
  const sample = start?.toString('latin1', 0, SAMPLE_BYTES) ?? ''
  if (COMPRESSED.test(sample)) {
    for (const piece of piecesOf(source)) emit(piece)
    return
  }
  const byteOrder = utf16Order(sample)
  const encoding = byteOrder ? 'utf16le' : 'latin1'
  const inOrder = (bytes: Buffer): Buffer => (byteOrder === 'big' ? Buffer.from(bytes).swap16() : bytes)
  const replace = !byteOrder && sample.includes('\0') ? overwrite : undefined
  const stream = new MaskedStream({ secrets }, (text) => emit(inOrder(Buffer.from(text, encoding))), replace)
  let oddByte: Buffer | undefined
  for (const piece of piecesOf(source)) {
    const length = byteOrder ? piece.length - (piece.length % 2) : piece.length
    oddByte = piece.subarray(length)
    stream.write(inOrder(piece.subarray(0, length)).toString(encoding))
  }
  stream.flush()
  if (oddByte) emit(oddByte)
}

/** Undefined unless the source is gzip that can be unpacked, and holds a secret. */
function maskedGzip(source: string | Uint8Array, secrets: SecretSet): Buffer | undefined {
  const [start] = piecesOf(source)
  if (start?.[0] !== 0x1f || start[1] !== 0x8b) return undefined
  if (typeof source === 'string' && statSync(source).size > MAX_UNPACKED_BYTES) return undefined
  const { gunzipSync, gzipSync }: typeof import('node:zlib') = require('node:zlib')
  const packed = (): Uint8Array => (typeof source === 'string' ? readFileSync(source) : source)
  const content = unlessThrows(() => gunzipSync(packed(), { maxOutputLength: MAX_UNPACKED_BYTES }))
  if (!content) return undefined
  const pieces: Buffer[] = []
  mask(content, secrets, (bytes) => pieces.push(bytes))
  const masked = Buffer.concat(pieces)
  return masked.equals(content) ? undefined : gzipSync(masked)
}

/** Without a byte-order mark, text in UTF-16 shows by a zero in every other byte. */
function utf16Order(sample: string): 'little' | 'big' | undefined {
  if (/^(?:\xff\xfe|(?:[^\0]\0){8})/.test(sample)) return 'little'
  return /^(?:\xfe\xff|(?:\0[^\0]){8})/.test(sample) ? 'big' : undefined
}

function* piecesOf(source: string | Uint8Array): Generator<Buffer> {
  if (typeof source !== 'string') {
    const bytes = Buffer.from(source.buffer, source.byteOffset, source.byteLength)
    for (let at = 0; at < bytes.length; at += PIECE_BYTES) yield bytes.subarray(at, at + PIECE_BYTES)
    return
  }
  const input = openSync(source, 'r')
  try {
    for (let length = PIECE_BYTES; length === PIECE_BYTES; ) {
      const piece = Buffer.allocUnsafe(PIECE_BYTES)
      length = readSync(input, piece)
      yield piece.subarray(0, length)
    }
  } finally {
    closeSync(input)
  }
}

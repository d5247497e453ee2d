/** Reads the bytes of a file that a person saved, whichever Unicode form their editor chose. */
import { UsageError } from '../errors/usage-error'

export function decodeText(bytes: Uint8Array, name: string): string {
  const encoding = encodingOf(bytes)
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes)
  } catch {
    const line = new TextDecoder(encoding).decode(bytes).split('\uFFFD')[0]?.split('\n').length
    throw new UsageError(`${name}:${line}: this is not valid ${encoding.toUpperCase()}. Save the file as UTF-8.`)
  }
}

/** With no byte-order mark, UTF-16 still shows in the zero byte of a first ASCII character. */
export function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le'
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8'
}

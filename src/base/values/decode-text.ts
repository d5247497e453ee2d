/** The one place where a file's bytes become text. Editors save UTF-8 or UTF-16, and the byte-order mark is dropped. */
import { UsageError } from '../errors/usage-error'

/** Invalid bytes are refused, unless `isHarmless` accepts the text that has U+FFFD in their place. */
export function decodeText(
  bytes: Uint8Array,
  name: string,
  isHarmless?: (text: string, encoding: string) => boolean,
): string {
  const encoding = encodingOf(bytes)
  const decode = (fatal: boolean): string => new TextDecoder(encoding, { fatal }).decode(bytes)
  try {
    return decode(true)
  } catch {
    const text = decode(false)
    if (isHarmless?.(text, encoding)) return text
    const line = text.split('\uFFFD')[0]?.split('\n').length
    throw new UsageError(`${name}:${line}: this is not valid ${encoding.toUpperCase()}. Save the file as UTF-8.`)
  }
}

/** With no byte-order mark, UTF-16 still shows in the zero byte of a first ASCII character. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le'
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8'
}

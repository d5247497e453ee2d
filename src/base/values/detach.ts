/** In V8 a slice points into the text that it was cut from. What a run keeps must be a copy, or it keeps whole pages. */
import { isError, isPlainObject } from './type-checks'

const MAX_VALUES = 1000
/** Copying a longer text would free too little. */
const MAX_TEXT_LENGTH = 100_000

export function detach(text: string): string {
  return ` ${text}`.slice(1)
}

/** Replaces the texts inside errors and plain data with equal copies, in place. */
export function detachTexts(value: unknown): void {
  const holders = new Set([value])
  let remaining = MAX_VALUES
  try {
    for (const holder of holders) {
      if (!isError(holder) && !isPlainObject(holder) && !Array.isArray(holder)) continue
      // Reading the stack frees its frames, which hold the test's variables.
      if (isError(holder)) Reflect.set(holder, 'stack', holder.stack && detach(holder.stack))
      for (const key of Object.getOwnPropertyNames(holder)) {
        if (remaining-- === 0) return
        const { value: item } = Object.getOwnPropertyDescriptor(holder, key) ?? {}
        if (typeof item !== 'string') holders.add(item)
        else if (item.length <= MAX_TEXT_LENGTH) Reflect.defineProperty(holder, key, { value: detach(item) })
      }
    }
  } catch {
    // A proxy or a getter of the user's may throw, and saving memory must fail no test.
  }
}

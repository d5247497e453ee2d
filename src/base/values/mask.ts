/** Masks a run's secrets in events and streams. The search itself is in ./secrets, which loads only if some are declared. */
import { sharedState } from '../globals/shared-state'
import type { Replacer, SecretSet } from './secrets/secret-set'

export type Mask = (text: string) => string

export const maskNothing: Mask = (text) => text

/** The secrets of this process's config. Code that cuts text short masks it first, since half a secret is not recognised. */
export function processMask(): { mask: Mask; secrets?: SecretSet | undefined } {
  return sharedState('mask', () => ({ mask: maskNothing }))
}

/** Fields that hold staf's own words, which a very short secret must not garble. */
const STRUCTURAL = new Set(['type', 'status', 'phase', 'cause', 'startedAt', 'root', 'recent'])
const USER_DATA = new Set(['properties', 'fields'])
const TEST_IDS = new Set(['id', 'repeatOf', 'failed', 'blockedBy'])

/** A copy of an event, or of a part of one, with every text masked. */
export function maskDeeply<T>(value: T, mask: Mask, maskId = mask): T {
  if (mask === maskNothing || value === null) return value
  if (typeof value === 'string') return mask(value) as T
  if (typeof value !== 'object') return value
  if (Array.isArray(value)) return value.map((item) => maskDeeply(item, mask, maskId)) as T
  const entries = Object.entries(value).map(([key, item]) => {
    if (STRUCTURAL.has(key) && (typeof item === 'string' || key === 'recent')) return [key, item]
    if (USER_DATA.has(key)) return [key, maskUserData(item, mask)]
    return [key, maskDeeply(item, TEST_IDS.has(key) ? maskId : mask, maskId)]
  })
  return Object.fromEntries(entries)
}

/** Keys and numbers may be secrets too. */
function maskUserData(value: unknown, mask: Mask): unknown {
  if (typeof value === 'string') return mask(value)
  if (typeof value === 'number') return mask(String(value)) === String(value) ? value : mask(String(value))
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map((item) => maskUserData(item, mask))
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [mask(key), maskUserData(item, mask)]))
}

/** No form of a secret is this long, since the system limits the length of a variable. */
const MAX_HELD_LENGTH = 1024 * 1024

/** Masks text that arrives in pieces, which may cut a secret in two. Only what may start a secret is held back. */
export class MaskedStream {
  private held = ''

  constructor(
    private readonly source: { secrets?: SecretSet | undefined },
    private readonly emit: (text: string) => void,
    private readonly replace?: Replacer,
  ) {}

  write(text: string): void {
    this.pass(this.held + text, this.held.length > MAX_HELD_LENGTH)
  }

  /** Passes on what is held back. The stream stays usable. */
  flush(): void {
    this.pass(this.held, true)
  }

  private pass(text: string, isWhole: boolean): void {
    const { masked = text, rest = '' } = this.source.secrets?.maskStart(text, isWhole, this.replace) ?? {}
    this.held = rest
    if (masked !== '') this.emit(masked)
  }
}

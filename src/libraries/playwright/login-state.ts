/** Keeps what a login left in the browser out of reports. */
import type { BrowserContext } from 'playwright-core'
import { SecretSet } from '../../base/values/secrets/secret-set'

export type StorageState = Awaited<ReturnType<BrowserContext['storageState']>>

/** A shorter value, such as "true" or "admin", also occurs in unrelated text. */
const MIN_VALUE_LENGTH = 8
/** No cookie is longer. Of a longer stored value, the strings inside it are still masked. */
const MAX_VALUE_LENGTH = 4096
const MAX_VALUES = 500

const CREDENTIAL_HEADER = /^(?:cookie|set-cookie|authorization|proxy-authorization)$/i

// biome-ignore lint/suspicious/noControlCharactersInRegex: Playwright colours its call log
const HEADER_LINE = /^((?:\x1b\[\d+m)? +(?:- +)?([\w-]+)): [^\n\x1b]*/gm

export function isCredentialHeader(name: unknown): boolean {
  return typeof name === 'string' && CREDENTIAL_HEADER.test(name)
}

/** Playwright's call log of a request lists every header, as `  cookie: session=…`, with a dash and colour codes in an action's error. */
export function hideCredentialHeaders(text: string): string {
  return text.replace(HEADER_LINE, (line, start, name) => (isCredentialHeader(name) ? `${start}: [hidden]` : line))
}

export function hideCredentialsInError(error: Error): void {
  error.message = hideCredentialHeaders(error.message)
  error.stack &&= hideCredentialHeaders(error.stack)
  // It repeats the call log of the message, and reports would show it as a field.
  if ('log' in error) Object.defineProperty(error, 'log', { enumerable: false })
}

export function secretsOfState(states: readonly (Partial<StorageState> | undefined)[]): SecretSet {
  const values = new Set<string>()
  function collect(value: unknown, isStored: boolean): void {
    if (typeof value === 'object' && value !== null) {
      for (const [key, inner] of Object.entries(value)) collect(inner, isStored || key.startsWith('value'))
    } else if (isStored && typeof value === 'string' && value.length >= MIN_VALUE_LENGTH) {
      if (value.length <= MAX_VALUE_LENGTH) values.add(value)
      collect(parseObject(value), true)
    }
  }
  collect(states, false)
  return SecretSet.of([...values].slice(0, MAX_VALUES).map((value) => ['login state', value]))
}

/** Apps often store a token inside JSON. */
function parseObject(text: string): unknown {
  try {
    return /^[[{]/.test(text) ? JSON.parse(text) : undefined
  } catch {
    return undefined
  }
}

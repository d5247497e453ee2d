/** What a login left in the browser: how its session storage is carried over, and how all of it stays out of reports. */

import type { APIRequestContext, BrowserContext } from 'playwright-core'
import { unlessThrows } from '../../base/values/functions'
import { SecretSet } from '../../base/values/secrets/secret-set'
import { isError } from '../../base/values/type-checks'

export type StorageState = Awaited<ReturnType<BrowserContext['storageState']>> & { sessions?: SessionStorage[] }

interface SessionStorage {
  origin: string
  items: { name: string; value: string }[]
}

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

/** `get`, `post` and the others call `fetch`. This needs no private API, so it holds in every version of Playwright. */
export function hideCredentialsIn(request: APIRequestContext): void {
  const fetch = request.fetch.bind(request)
  request.fetch = async (...args) => {
    try {
      return await fetch(...args)
    } catch (error) {
      if (isError(error)) hideCredentialsInError(error)
      throw error
    }
  }
}

/** Playwright's `storageState` leaves it out. It is read from the pages that are open. */
export async function readSessionStorage(context: BrowserContext): Promise<SessionStorage[]> {
  const read = '({ origin, items: Object.entries(sessionStorage).map(([name, value]) => ({ name, value })) })'
  // A blank page has none, and throws.
  const found = await Promise.all(context.pages().map((page) => page.evaluate<SessionStorage>(read).catch(() => [])))
  return found.flat().filter(({ items }) => items.length > 0)
}

/** A script that fills each new tab once for an origin. The tab's name keeps count, so that signing out lasts past a reload. */
export function restoreSessionStorage(sessions: SessionStorage[]): string {
  return `for (const [index, session] of ${JSON.stringify(sessions)}.entries()) {
    const mark = '[staf:' + index + ']'
    if (session.origin !== location.origin || window !== top || window.opener || window.name.includes(mark)) continue
    window.name += mark
    for (const item of session.items) sessionStorage.setItem(item.name, item.value)
  }`
}

export function secretsOfState(states: readonly (Partial<StorageState> | undefined)[]): SecretSet {
  const values = new Set<string>()
  function collect(value: unknown, isStored: boolean): void {
    if (typeof value === 'object' && value !== null) {
      for (const [key, inner] of Object.entries(value)) collect(inner, isStored || key.startsWith('value'))
    } else if (isStored && typeof value === 'string' && value.length >= MIN_VALUE_LENGTH) {
      if (value.length <= MAX_VALUE_LENGTH) values.add(value)
      // Apps often store a token inside JSON.
      const inner = /^[[{]/.test(value) && unlessThrows(() => JSON.parse(value))
      collect(inner, true)
    }
  }
  collect(states, false)
  return SecretSet.of([...values].slice(0, MAX_VALUES).map((value) => ['login state', value]))
}

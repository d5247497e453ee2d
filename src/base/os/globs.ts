/** Reads the globs of a config, whichever system they were written on. */
import { CASE_INSENSITIVE_FS } from './system'

const CLOSERS: Record<string, string> = { '(': ')', '[': ']', '{': '}' }

/** A backslash separates folders, unless it is an escape, as in `app/\[id\]` or `test/*\.old.ts`. */
export function withSlashes(glob: string): string {
  const isEscape = (next: string): boolean => {
    if (/[)\]}]/.test(next)) return true
    if (next in CLOSERS) return glob.includes(`\\${CLOSERS[next]}`) || glob.includes('/')
    return /[.+!@$^|]/.test(next) && glob.includes('/')
  }
  return glob.replace(/\\(?=(.?))/gs, (backslash, next: string) => (isEscape(next) ? backslash : '/'))
}

/** Brackets that cannot be meant as a pattern: round ones with no alternatives, and a route's `[...slug]` or `[user-id]`. */
const BRACKETED_NAME = /(?<![?*+@!\\])\([^()|\\]*\)|(?<!\\)\[+(?:\.\.\.[\w-]+|\w{2,}-[\w-]{2,})]+/g

/** The glob for picomatch, which would read a folder such as `(admin)` as a group. */
export function withLiteralBrackets(glob: string): string {
  return glob.replace(BRACKETED_NAME, (name) => name.replace(/[()[\]]/g, '\\$&'))
}

/** What a glob in a config means on this system. */
export const configPattern = (glob: string): string => withCaseInsensitiveNames(withLiteralBrackets(glob))

/**
 * On a case-insensitive file system, a literal name in a glob matches in any case. A name with a wildcard stays
 * case-sensitive, or `*Page.ts` would leave out homepage.ts on some systems only.
 */
export function withCaseInsensitiveNames(glob: string, isCaseInsensitive = CASE_INSENSITIVE_FS): string {
  if (!isCaseInsensitive) return glob
  const anyCase = (letter: string): string => {
    const forms = new Set([letter, letter.toLowerCase(), letter.toUpperCase()].filter((form) => form.length === 1))
    return forms.size > 1 ? `[${[...forms].join('')}]` : letter
  }
  return glob
    .split('/')
    .map((name) => (/[*?[\]{}()\\]/.test(name) ? name : name.replace(/\p{L}/gu, anyCase)))
    .join('/')
}

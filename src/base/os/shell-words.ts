/** Quotes an argument of a staf command so that the user's shell passes it on unchanged. */
import { IS_WINDOWS } from './system'

const ESCAPED = 'escaped:'
/** cmd or PowerShell acts on each of these inside double quotes too. PowerShell takes curly quotes for straight ones. */
const ALWAYS_UNSAFE = /["%!$`\u201C-\u201E\p{Cc}\u2028\u2029]|\\$|\{(?=U\+)/gu
/** PowerShell drops the quotes of a word with no space when it hands the word to npx.cmd. */
const UNSAFE_WITHOUT_SPACE = /[&|<>^()]/g

export function quoteWord(word: string): string {
  return IS_WINDOWS ? quoteForWindows(word) : quoteForPosix(word)
}

/** No quoting is safe in both cmd and PowerShell, so what is unsafe is encoded, and `unescapeWord` decodes it. */
export function quoteForWindows(word: string): string {
  if (/^[\w/][\w:./-]*$|^--?[a-z-]+$/.test(word) && !word.startsWith(ESCAPED)) return word
  const encode = (char: string): string => `{U+${char.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}}`
  let safe = word.replace(ALWAYS_UNSAFE, encode)
  if (!safe.includes(' ')) safe = safe.replace(UNSAFE_WITHOUT_SPACE, encode)
  return safe === word && !word.startsWith(ESCAPED) ? `"${word}"` : `"${ESCAPED}${safe}"`
}

/** Works on every system, since a command is often copied from another machine's report. */
export function unescapeWord(word: string): string {
  if (!word.startsWith(ESCAPED)) return word
  return word
    .slice(ESCAPED.length)
    .replace(/\{U\+([0-9A-F]{4})\}/g, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)))
}

function quoteForPosix(word: string): string {
  if (/^[\w@%+=:,./-]+$/.test(word)) return word
  if (!/\p{Cc}/u.test(word)) return `'${word.replaceAll("'", "'\\''")}'`
  // Only $'...' can hold a control character in a way that survives copying.
  const escaped = word.replace(/[\\']/g, '\\$&').replace(/\p{Cc}/gu, (code) => {
    return [...new TextEncoder().encode(code)].map((byte) => `\\x${byte.toString(16).padStart(2, '0')}`).join('')
  })
  return `$'${escaped}'`
}

/** Under Yarn's Plug'n'Play, npx would not find staf, and would download it. */
export const STAF_COMMAND = [process.versions.pnp ? 'yarn' : 'npx', 'staf']

/** Writes the shell command that runs one test again. */
import type { RunInfo, TestInfo } from '../model/events'

export function rerunCommand(test: TestInfo, info: RunInfo): string {
  return [...info.command, test.repeatOf ?? test.id].map(quote).join(' ')
}

function quote(word: string): string {
  if (/^[\w@%+=:,./-]+$/.test(word)) return word
  if (globalThis.process?.platform === 'win32') return `"${word.replaceAll('"', '\\"')}"`
  if (!/\p{Cc}/u.test(word)) return `'${word.replaceAll("'", "'\\''")}'`
  // Only $'...' can spell a control character in a way that survives copying.
  const spelled = word.replace(/[\\']/g, '\\$&').replace(/\p{Cc}/gu, (code) => {
    return [...new TextEncoder().encode(code)].map((byte) => `\\x${byte.toString(16).padStart(2, '0')}`).join('')
  })
  return `$'${spelled}'`
}

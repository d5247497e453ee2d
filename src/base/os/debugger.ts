/** Tells whether a debugger may be holding the process, in which case no deadline fires. */

export function isDebugging(): boolean {
  if (isPlaywrightDebugging()) return true
  return (
    process.features.inspector && (require('node:inspector') as typeof import('node:inspector')).url() !== undefined
  )
}

/** `--debug` sets this variable too. */
export function isPlaywrightDebugging(): boolean {
  return !['', '0', 'false'].includes(process.env.PWDEBUG ?? '')
}

/** Tells whether a debugger may be holding the process, in which case no deadline fires. */

export function isDebugging(): boolean {
  return (
    process.features.inspector && (require('node:inspector') as typeof import('node:inspector')).url() !== undefined
  )
}

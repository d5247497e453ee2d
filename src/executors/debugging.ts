/** Tells whether a debugger may be holding the process, in which case no deadline fires. */

/** It loads the inspector, so it is not asked in a run that is short and in time. */
export function isDebugging(): boolean {
  return (
    process.features.inspector && (require('node:inspector') as typeof import('node:inspector')).url() !== undefined
  )
}

/** Which system this is. It imports nothing, since reports also run in a browser. */

export const IS_WINDOWS = globalThis.process?.platform === 'win32'

/** Windows and macOS have case-insensitive file systems by default. */
export const CASE_INSENSITIVE_FS = IS_WINDOWS || globalThis.process?.platform === 'darwin'

/** Whether `detached` gives a child a process group of its own. On Windows it would give it a console. */
export const HAS_PROCESS_GROUPS = !IS_WINDOWS

/** The id to signal to reach the whole group that `pid` leads. Without process groups, it is the process alone. */
export const groupOf = (pid: number): number => (HAS_PROCESS_GROUPS ? -pid : pid)

/** Which system this is. It imports nothing, since reports also run in a browser. */

export const IS_WINDOWS = globalThis.process?.platform === 'win32'

/** Whether names that differ only in capitals are one file, as they are by default on Windows and macOS. */
export const IGNORES_CAPITALS = IS_WINDOWS || globalThis.process?.platform === 'darwin'

/** Whether `detached` gives a child a process group of its own. On Windows it would give it a console. */
export const HAS_PROCESS_GROUPS = !IS_WINDOWS

/** What to signal to reach a process that leads a group, and with it the group where there is one. */
export const groupOf = (pid: number): number => (HAS_PROCESS_GROUPS ? -pid : pid)

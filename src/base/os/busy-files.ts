/** Deals with files that another process has open. Windows refuses to replace one, and virus scanners open each new file. */
import { closeSync, openSync, renameSync, rmSync, writeFileSync } from './real-fs'
import { IS_WINDOWS } from './system'

const BUSY_CODES = ['EPERM', 'EBUSY', 'EACCES']
const BUSY_TIMEOUT_MS = 5000
const MAX_PAUSE_MS = 100

/** libuv's flag for opening a file with no sharing. Node has no constant for it. */
export const OPEN_EXCLUSIVE = 0x10000000

/** On Windows, blocks and tries again for up to `timeout`. Then it throws the last error. */
export function retryWhileBusy<Result>(change: () => Result, timeout = BUSY_TIMEOUT_MS): Result {
  for (let waited = 0, pause = 5; ; waited += pause, pause = Math.min(2 * pause, MAX_PAUSE_MS)) {
    try {
      return change()
    } catch (error) {
      if (!IS_WINDOWS || waited >= timeout || !BUSY_CODES.includes(Object(error).code)) throw error
    }
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pause)
  }
}

/** Use it in place of `renameSync`. */
export function renameFile(from: string, to: string, timeout?: number): void {
  retryWhileBusy(() => renameSync(from, to), timeout)
}

/** Writes `draft` and renames it, so that no reader sees half of the file. No draft is left behind. */
export function replaceFile(file: string, draft: string, content: string | Buffer, timeout?: number): void {
  try {
    writeFileSync(draft, content)
    renameFile(draft, file, timeout)
  } catch (error) {
    rmSync(draft, { force: true })
    throw error
  }
}

/** Only for Windows: whether another handle keeps the file from being opened with these flags. */
export function isLockedAgainst(file: string, flags: number): boolean {
  try {
    closeSync(openSync(file, flags))
    return false
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EBUSY'
  }
}

/** Asks one of the system's own programs. */

const ANSWER_TIMEOUT_MS = 10_000

/** The words of each line. Undefined if the program is missing, fails, or does not answer in time. */
export function outputLines(program: string, args: string[]): string[][] | undefined {
  try {
    // Linux never gets here, and so starts without this module.
    const { execFileSync }: typeof import('node:child_process') = require('node:child_process')
    return execFileSync(program, args, {
      encoding: 'utf8',
      env: { ...process.env, LC_ALL: 'C', TZ: 'UTC' },
      stdio: ['ignore', 'pipe', 'ignore'],
      timeout: ANSWER_TIMEOUT_MS,
      windowsHide: true,
    })
      .split('\n')
      .filter((line) => line.trim() !== '')
      .map((line) => line.trim().split(/\s+/))
  } catch {
    return undefined
  }
}

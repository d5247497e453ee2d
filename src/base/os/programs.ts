/** Finds and runs the system's own programs. */
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'

const OUTPUT_TIMEOUT_MS = 10_000

const BROWSER_OPENERS: Partial<Record<NodeJS.Platform, [string, ...string[]]>> = {
  darwin: ['open'],
  // Unlike `start`, this needs no shell, which would interpret characters of the URL.
  win32: ['rundll32', 'url.dll,FileProtocolHandler'],
}

/** Loaded on demand, since a plain run on Linux starts no program. */
const childProcess = (): typeof import('node:child_process') => require('node:child_process')

export function findOnPath(name: string): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean)
  return folders.flatMap((folder) => [join(folder, name), join(folder, `${name}.exe`)]).find(existsSync)
}

/** The words of each line of output. Undefined if the program is missing, fails or times out. */
export function outputLines(program: string, args: string[]): string[][] | undefined {
  try {
    const output = childProcess().execFileSync(program, args, {
      encoding: 'utf8',
      env: { ...process.env, LC_ALL: 'C', TZ: 'UTC' },
      stdio: ['ignore', 'pipe', 'ignore'],
      timeout: OUTPUT_TIMEOUT_MS,
      windowsHide: true,
    })
    return output.split('\n').flatMap((line) => (line.trim() ? [line.trim().split(/\s+/)] : []))
  } catch {
    return undefined
  }
}

export function openBrowser(url: string, onFailure: () => void): void {
  const [command, ...args] = BROWSER_OPENERS[process.platform] ?? ['xdg-open']
  const opener = childProcess().spawn(command, [...args, url], { stdio: 'ignore', detached: true })
  opener.on('error', onFailure).on('exit', (code) => code && onFailure())
  opener.unref()
}

/** Opens an address in the user's browser. */
import { spawn } from 'node:child_process'

const OPENERS: Partial<Record<NodeJS.Platform, [string, ...string[]]>> = {
  darwin: ['open'],
  // Unlike `start`, this needs no shell, which would read the characters of the address.
  win32: ['rundll32', 'url.dll,FileProtocolHandler'],
}

export function openBrowser(url: string, onFailure: () => void): void {
  const [command, ...args] = OPENERS[process.platform] ?? ['xdg-open']
  spawn(command, [...args, url], { stdio: 'ignore', detached: true })
    .on('error', onFailure)
    .on('exit', (code) => code && onFailure())
    .unref()
}

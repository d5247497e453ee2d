/** Launches a browser, and says what to install when the package or the browser is missing. */

import { basename } from 'node:path'
import type { Browser } from 'playwright-core'
import { plainError } from '../../base/errors/error-record'
import { realTime } from '../../base/globals/real-time'
import { findOnPath } from '../../base/os/programs'
import { fieldOf } from '../../base/values/type-checks'
import { checkPeerVersion } from '../../core/load/packages'
import type { BrowserSettings } from './options'

/** On a signal, Playwright would close the browser, or end the process, before the teardowns had run and the reports were written. */
const IGNORE_SIGNALS = { handleSIGINT: false, handleSIGTERM: false, handleSIGHUP: false }

const NO_DISPLAY = /headed browser without having a XServer|Missing X server or \$DISPLAY/
const NOT_INSTALLED = /executable doesn't exist at|distribution '.*' is not found/i

export async function launchBrowser(settings: BrowserSettings): Promise<Browser> {
  const browserType = loadPlaywright()[settings.browserName]
  const executablePath = locateExecutable(settings)
  try {
    return await browserType.launch({ ...IGNORE_SIGNALS, ...settings.launch, executablePath })
  } catch (error) {
    const message = String(fieldOf(error, 'message'))
    if (NO_DISPLAY.test(message)) {
      const fix = 'Run it without --headed, --debug and headless: false, or under xvfb-run.'
      throw plainError('BrowserError', `The browser cannot be shown, since there is no display. ${fix}`)
    }
    const [firstLine = ''] = message.split('\n')
    if (!NOT_INSTALLED.test(firstLine)) throw error
    throw missingBrowser(settings, firstLine.replace(/^browserType\.launch: /, ''))
  }
}

let playwright: typeof import('playwright-core') | undefined

export function loadPlaywright(): typeof import('playwright-core') {
  if (playwright) return playwright
  const missing = 'staf/playwright needs the package playwright-core. Run: npm install -D playwright-core'
  checkPeerVersion('playwright-core', 'staf/playwright')
  playwright = requirePackage<typeof import('playwright-core')>(['playwright-core', 'playwright'], missing)
  return playwright
}

/** Loads the first of `names` that is installed. */
export function requirePackage<Exports>(names: readonly string[], missing: string): Exports {
  for (const name of names) {
    try {
      return require(name)
    } catch (error) {
      if (!String(fieldOf(error, 'message')).startsWith(`Cannot find module '${name}'`)) throw error
    }
  }
  throw plainError('BrowserError', missing)
}

function locateExecutable(settings: BrowserSettings): string | undefined {
  const name = settings.launch.executablePath
  if (!name || basename(name) !== name) return name || undefined
  const found = findOnPath(name)
  if (!found) throw missingBrowser(settings, `there is no "${name}" on PATH`)
  return found
}

function missingBrowser({ browserName, launch }: BrowserSettings, detail: string): Error {
  const download = `npx playwright-core install ${launch.channel ?? browserName}`
  const fromSystem = browserName === 'chromium' ? ' (on Debian: apt-get install chromium)' : ''
  const fix = launch.executablePath
    ? `Install it${fromSystem}, or correct launch.executablePath.`
    : `Run "${download}", or set launch.executablePath to a browser that is installed${fromSystem}.`
  return plainError('BrowserError', `The browser was not found: ${detail}. ${fix}`)
}

/** Playwright fails the calls to a dead browser one turn before it says that the browser is gone. */
export async function hasExited(browser: Browser | null): Promise<boolean> {
  await realTime().nextTurn()
  return browser?.isConnected() === false
}

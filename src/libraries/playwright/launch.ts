/** Launches a browser, and says what to install when the package or the browser is missing. */

import { realpathSync } from 'node:fs'
import { createRequire } from 'node:module'
import { basename, dirname, join } from 'node:path'
import type { Browser, LaunchOptions } from 'playwright-core'
import { plainError } from '../../base/errors/error-record'
import { realTime } from '../../base/globals/real-time'
import { runWarning } from '../../base/globals/strict-warnings'
import { findOnPath } from '../../base/os/programs'
import { fieldOf } from '../../base/values/type-checks'
import { checkPeerVersion, findManifest, readManifest } from '../../core/load/packages'
import type { BrowserSettings } from './options'

/** On a signal, Playwright would close the browser, or end the process, before the teardowns had run and the reports were written. */
const IGNORE_SIGNALS = { handleSIGINT: false, handleSIGTERM: false, handleSIGHUP: false }

const FULL_SUPPORT_SINCE = '1.53'

const NO_DISPLAY = /headed browser without having a XServer|Missing X server or \$DISPLAY/
const NOT_INSTALLED = /executable doesn't exist at|distribution '.*' is not found/i

export const ownCalls = new WeakSet<object>()

/** Marks the options of a call that staf makes, to which a spec's defaults are not added. */
export function ownCall<Options extends object>(options: Options): Options {
  ownCalls.add(options)
  return options
}

export function launchOptionsOf(settings: BrowserSettings): LaunchOptions {
  return { ...IGNORE_SIGNALS, ...settings.launch, executablePath: locateExecutable(settings) }
}

export async function launchBrowser(settings: BrowserSettings): Promise<Browser> {
  const browserType = loadPlaywright()[settings.browserName]
  if (settings.connectOptions) {
    const { wsEndpoint, ...options } = settings.connectOptions
    return browserType.connect(wsEndpoint, { launchOptions: settings.launch, ...options })
  }
  const options = ownCall(launchOptionsOf(settings))
  try {
    return await browserType.launch(options)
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

/** The file from which Playwright's packages are looked for. */
let packagesFrom = __filename

/** An unedited suite brings its own Playwright, which staf may not see from where it is installed. */
export function usePlaywrightOf(root: string): void {
  packagesFrom = testPackageFrom(join(root, 'package.json')) ?? packagesFrom
}

/** The package.json of `playwright`, which `@playwright/test` only passes on. */
function testPackageFrom(file: string): string | undefined {
  const manifestOf = (name: string, from: string): string | undefined => {
    const found = findManifest(name, from)
    return found && realpathSync(found)
  }
  return manifestOf('playwright', manifestOf('@playwright/test', file) ?? file)
}

export function loadPlaywright(): typeof import('playwright-core') {
  if (playwright) return playwright
  const from = findManifest('playwright-core', packagesFrom) ? packagesFrom : testPackageFrom(packagesFrom)
  if (!from) throw missingPackage('staf/playwright', 'playwright-core')
  checkPeerVersion('playwright-core', 'staf/playwright', from)
  const version = String(readManifest(findManifest('playwright-core', from) ?? '')?.version)
  if (version.localeCompare(FULL_SUPPORT_SINCE, 'en', { numeric: true }) < 0) {
    const lacks =
      'browser actions do not appear as steps, and ARIA snapshots, IndexedDB in logins or traces of `request` may be missing'
    runWarning(`Playwright ${version} is older than ${FULL_SUPPORT_SINCE}, so ${lacks}. Update it.`)
  }
  playwright = createRequire(from)('playwright-core') as typeof import('playwright-core')
  return playwright
}

/** Playwright's own `playwright/test`. It is loaded by its path, since the name may give staf's. */
export function loadPlaywrightTest<Exports>(): Exports {
  const manifest = testPackageFrom(packagesFrom)
  if (!manifest) throw missingPackage('The expect of staf/playwright', 'playwright')
  checkPeerVersion('playwright', 'The expect of staf/playwright', manifest)
  return require(join(dirname(manifest), 'test.js'))
}

function missingPackage(user: string, name: string): Error {
  return plainError('BrowserError', `${user} needs the package ${name}. Run: npm install -D ${name}`)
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

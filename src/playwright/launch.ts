/** Launches a browser, and says what to install when the package or the browser is missing. */
import { existsSync } from 'node:fs'
import { basename, delimiter, join } from 'node:path'
import type { Browser } from 'playwright-core'
import { plainError } from '../model/errors'
import { fieldOf } from '../model/values'
import type { BrowserSettings } from './options'

/** Playwright would close the browser, or end the process, before the teardowns had run and the reports were written. */
const LEAVE_SIGNALS = { handleSIGINT: false, handleSIGTERM: false, handleSIGHUP: false }

const NOT_INSTALLED = /executable doesn't exist at|distribution '.*' is not found/i

export async function launchBrowser(settings: BrowserSettings): Promise<Browser> {
  const browserType = (await loadPlaywright())[settings.browserName]
  const executablePath = locateExecutable(settings)
  try {
    return await browserType.launch({ ...LEAVE_SIGNALS, ...settings.launch, executablePath })
  } catch (error) {
    const [firstLine = ''] = String(fieldOf(error, 'message')).split('\n')
    if (!NOT_INSTALLED.test(firstLine)) throw error
    throw missingBrowser(settings, firstLine.replace(/^browserType\.launch: /, ''))
  }
}

async function loadPlaywright(): Promise<typeof import('playwright-core')> {
  try {
    return await import('playwright-core')
  } catch (error) {
    if (!/^Cannot find (module|package) 'playwright-core'/.test(String(fieldOf(error, 'message')))) throw error
    throw plainError(
      'BrowserError',
      'staf/playwright needs the package playwright-core. Run: npm install -D playwright-core',
    )
  }
}

function locateExecutable(settings: BrowserSettings): string | undefined {
  const name = settings.launch.executablePath
  if (!name || basename(name) !== name) return name || undefined
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean)
  const found = folders.flatMap((folder) => [join(folder, name), join(folder, `${name}.exe`)]).find(existsSync)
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

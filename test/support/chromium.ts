// Finds and starts the Chromium of this machine, for tests that need a real browser.
import fs from 'node:fs'
import path from 'node:path'
import { currentTest } from 'staf'

/** The headless shell comes first because it starts three times as fast. */
const NAMES = ['chromium-headless-shell', 'chromium', 'chromium-browser', 'google-chrome', 'chrome']

/** Without these, Chromium calls its makers' servers as it starts. */
export const CHROMIUM_FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
]

/** `CHROMIUM_PATH`, or the first Chromium on PATH, or undefined. */
function findChromium(): string | undefined {
  const { CHROMIUM_PATH, PATH = '' } = process.env
  if (CHROMIUM_PATH) {
    if (!fs.existsSync(CHROMIUM_PATH)) throw new Error(`CHROMIUM_PATH names ${CHROMIUM_PATH}, which does not exist.`)
    return CHROMIUM_PATH
  }
  const folders = PATH.split(path.delimiter).filter(Boolean)
  const files = NAMES.flatMap((name) =>
    folders.flatMap((folder) => [name, `${name}.exe`].map((file) => path.join(folder, file))),
  )
  return files.find((file) => fs.existsSync(file))
}

/** Chromium's path. With none, the current test is skipped, or broken under CI, where a skip would go unnoticed. */
export function requireChromium(): string {
  const found = findChromium()
  if (found) return found
  const reason = 'Chromium is not installed: put it on PATH, or set CHROMIUM_PATH'
  if (!process.env.CI) currentTest().skip(reason)
  throw new Error(reason)
}

/** A headless browser, which the caller closes. */
export async function launchChromium() {
  const executablePath = requireChromium()
  const { chromium } = require('playwright-core') as typeof import('playwright-core')
  // The runner under test owns the signals.
  const signals = { handleSIGINT: false, handleSIGTERM: false, handleSIGHUP: false }
  return chromium.launch({ executablePath, args: CHROMIUM_FLAGS, ...signals })
}

/** Watches a browser context, and attaches what explains a failure: screenshots, the console and a trace. */
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { BrowserContext, ConsoleMessage, Page } from 'playwright-core'
import { toError } from '../model/errors'
import type { TestContext } from '../model/test-context'
import { ConsoleLog } from './console-log'
import { isGone } from './lasting-browser'
import type { BrowserSettings } from './options'

/** A page that is stuck in a loop never gives its picture. */
const SCREENSHOT_TIMEOUT = 15_000
const MOST_SCREENSHOTS = 10

/** Call it once, before the context closes. Evidence that cannot be had is noted, and never adds an error. */
type AttachEvidence = (hasFailed: boolean) => Promise<void>

export async function gatherEvidence(
  context: BrowserContext,
  policy: BrowserSettings['trace'],
  t: TestContext,
): Promise<AttachEvidence> {
  const log = new ConsoleLog()
  const noteLoss = (what: string) => (error: unknown) =>
    log.add('staf', `No ${what}: ${toError(error).message.split('\n')[0]}`)
  context.on('console', (message) => log.add(message.type(), `${message.text()}${placeOf(message)}`))
  context.on('weberror', (raised) => log.add('uncaught', raised.error().stack || raised.error().message))
  context.on('page', (page) => page.on('crash', () => log.add('staf', `The page crashed: ${page.url()}`)))

  const isTraced = policy === 'on-failure' || (policy === 'on-retry' && t.attempt > 1)
  if (isTraced) await context.tracing.start({ screenshots: true, snapshots: true })

  return async (hasFailed) => {
    if (hasFailed) await attachScreenshots(context, t, noteLoss)
    if (isTraced && (hasFailed || policy === 'on-retry')) await attachTrace(context, t).catch(noteLoss('trace'))
    if (await isGone(context.browser()))
      log.add('staf', 'The browser crashed or was closed. The next attempt gets a new one.')
    if (hasFailed && log.text()) t.attach('console', log.text(), 'text/plain')
  }
}

function placeOf(message: ConsoleMessage): string {
  const { url, lineNumber } = message.location()
  return url ? ` (${url}:${lineNumber + 1})` : ''
}

async function attachScreenshots(
  context: BrowserContext,
  t: TestContext,
  noteLoss: (what: string) => (error: unknown) => void,
): Promise<void> {
  const pages = context.pages().slice(0, MOST_SCREENSHOTS)
  const pictures = await Promise.all(
    pages.map((page) => screenshotOf(page).catch(noteLoss(`screenshot of ${page.url()}`))),
  )
  for (const [index, picture] of pictures.entries()) {
    if (picture) t.attach(index === 0 ? 'screenshot' : `screenshot ${index + 1}`, picture, 'image/png')
  }
}

/** A navigation that hangs would hold up the picture too. Only Chromium can be told to give it up. */
function screenshotOf(page: Page): Promise<Uint8Array> {
  const stopLoading = async (): Promise<unknown> => (await page.context().newCDPSession(page)).send('Page.stopLoading')
  stopLoading().catch(() => {})
  return page.screenshot({ timeout: SCREENSHOT_TIMEOUT })
}

async function attachTrace(context: BrowserContext, t: TestContext): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), 'staf-trace-'))
  try {
    const path = join(folder, 'trace.zip')
    await context.tracing.stop({ path })
    t.attach('trace', { path, contentType: 'application/zip' })
  } finally {
    await rm(folder, { recursive: true, force: true })
  }
}

/** Watches a browser context, and attaches what explains a failure: screenshots, the pages' text, the console and a trace. */
import type { BrowserContext, ConsoleMessage, Page } from 'playwright-core'
import { toError } from '../../base/errors/error-record'
import { type Mask, processMask } from '../../base/values/mask'
import type { Attempt } from '../../core/attempt/attempt'
import { ConsoleLog } from './console-log'
import type { ContextRequest } from './context-request'
import { createStateMask } from './login-state'
import { isKept, isRecorded } from './options'
import { hasExited } from './shared-browser'
import { withoutSteps } from './steps'
import { startTrace } from './trace'

/** A page that is stuck in a loop never gives its screenshot. */
const SCREENSHOT_TIMEOUT_MS = 15_000
const ARIA_TREE_TIMEOUT_MS = 5000
export const MAX_PAGES = 10

/** Call it once, before the context closes. An artifact that cannot be taken is noted in the console log, and adds no error. */
type AttachArtifacts = (hasFailed: boolean) => Promise<void>

type NoteMissing = (what: string) => (error: unknown) => undefined

export async function collectArtifacts(context: BrowserContext, request: ContextRequest): Promise<AttachArtifacts> {
  const { attempt, settings, state, isSignedIn } = request
  const t = attempt.context
  const log = new ConsoleLog()
  const noteMissing: NoteMissing = (what) => (error) =>
    void log.add('staf', `No ${what}: ${toError(error).message.split('\n')[0]}`)
  context.on('console', (message) => log.add(message.type(), `${message.text()}${sourceLocation(message)}`))
  context.on('weberror', (webError) => log.add('uncaught', webError.error().stack || webError.error().message))
  context.on('page', (page) => page.on('crash', () => log.add('staf', `The page crashed: ${page.url()}`)))
  // A fixture or a hook often closes its page after a failure, before the context is torn down.
  const closedPages: PageCapture[] = []
  context.on('page', (page) => {
    const close = page.close.bind(page)
    const captureAndClose: Page['close'] = async (options) => {
      closedPages.push(await withoutSteps(() => capturePage(page, noteMissing)))
      return close(options)
    }
    page.close = (options) =>
      attempt.failed && !page.isClosed() && closedPages.length < MAX_PAGES ? captureAndClose(options) : close(options)
  })
  const trace = isRecorded(settings.trace, t.attempt) ? await startTrace(context, attempt) : undefined

  return async (hasFailed) => {
    const keepsTrace = trace && isKept(settings.trace, hasFailed)
    if (!hasFailed && !keepsTrace) return
    // The site may have renewed its cookies since the login.
    const cookies = isSignedIn ? await context.cookies().catch(() => []) : []
    const maskState = createStateMask([state, { cookies }])
    if (hasFailed) {
      const open = context.pages().slice(0, Math.max(0, MAX_PAGES - closedPages.length))
      const captures = await Promise.all(open.map((page) => capturePage(page, noteMissing)))
      attachPages([...closedPages, ...captures], attempt, maskState)
    }
    if (keepsTrace) {
      const { mask, secrets } = processMask()
      const hasSecrets = isSignedIn || secrets !== undefined
      await trace.attach(hasSecrets ? (text) => maskState(mask(text)) : undefined).catch(noteMissing('trace'))
    }
    if (await hasExited(context.browser()))
      log.add('staf', 'The browser crashed or was closed. The next attempt gets a new one.')
    if (hasFailed && log.text()) t.attach('console', maskState(log.text()), 'text/plain')
  }
}

function sourceLocation(message: ConsoleMessage): string {
  const { url, lineNumber } = message.location()
  return url ? ` (${url}:${lineNumber + 1})` : ''
}

export interface PageCapture {
  url: string
  screenshot: Uint8Array | undefined
  tree: string | undefined
}

export async function capturePage(page: Page, noteMissing: NoteMissing): Promise<PageCapture> {
  const screenshot = await takeScreenshot(page).catch(noteMissing(`screenshot of ${page.url()}`))
  return { url: page.url(), screenshot, tree: screenshot && (await ariaTree(page).catch(() => undefined)) }
}

/** The screenshots are numbered on from those that the attempt has. */
export function attachPages(pages: PageCapture[], attempt: Attempt, mask: Mask): void {
  const t = attempt.context
  const earlier = attempt.attachments.filter(({ name }) => /^screenshot( \d+)?$/.test(name)).length
  for (const [index, { screenshot }] of pages.entries()) {
    const number = earlier + index + 1
    if (screenshot) t.attach(number === 1 ? 'screenshot' : `screenshot ${number}`, screenshot, 'image/png')
  }
  const texts = pages.flatMap(({ url, tree }) => (tree ? [`# ${url}\n${tree}\n`] : []))
  if (texts.length > 0) t.attach('page', mask(texts.join('\n')), 'text/plain')
}

/** A navigation that hangs would block the screenshot, so it is stopped first. Only Chromium supports that. */
function takeScreenshot(page: Page): Promise<Uint8Array> {
  const stopLoading = async (): Promise<unknown> => (await page.context().newCDPSession(page)).send('Page.stopLoading')
  stopLoading().catch(() => {})
  return page.screenshot({ timeout: SCREENSHOT_TIMEOUT_MS })
}

/** The roles and names that locators can find. The tree would show what a password field holds, so that is taken out. */
async function ariaTree(page: Page): Promise<string> {
  const tree = await page.locator('body').ariaSnapshot({ timeout: ARIA_TREE_TIMEOUT_MS })
  const fields = await page.locator('input[type=password]').all()
  const passwords = await Promise.all(fields.map((field) => field.inputValue({ timeout: ARIA_TREE_TIMEOUT_MS })))
  if (!passwords.some(Boolean)) return tree
  return tree.replace(/^(\s*- textbox(?: ".*?")?(?: \[\w+])*): .*$/gm, (line, field) =>
    passwords.some((password) => password && line.includes(password.slice(0, 3))) ? `${field}: [hidden]` : line,
  )
}

/** Captures the pages of a failed attempt: a screenshot and the ARIA tree of each. */

import type { BrowserContext, Page } from 'playwright-core'
import { currentAttempt } from '../../base/globals/current-attempt'
import { type Mask, processMask } from '../../base/values/mask'
import type { Attempt } from '../../core/attempt/attempt'
import { settingsOfAttempt } from './attempt-settings'
import type { BrowserSettings } from './options'
import { withoutSteps } from './steps'

/** A page that is stuck in a loop never gives its screenshot. */
const SCREENSHOT_TIMEOUT_MS = 15_000
const ARIA_TREE_TIMEOUT_MS = 5000
export const MAX_PAGES = 10
/** A test with a short timeout must not lose the screenshots of its failure. */
const CLEANUP_TIMEOUT_MS = 60_000

export type PageCapture = { url: string; screenshot: Uint8Array | undefined; tree: string | undefined }
export type NoteMissing = (what: string) => (error: unknown) => undefined

/** Each page comes with the check that no other running test uses it, since a capture stops the page's loading. */
const usedBy = new WeakMap<Attempt, { pages: Map<Page, () => boolean>; captures?: Promise<PageCapture[]> }>()
const wrapped = new WeakSet<BrowserContext | Page>()

/** For each context of the fixture `context`: the function that captures its pages, once. */
export const contextCaptures = new WeakMap<BrowserContext, () => unknown>()

export function captureBeforeAfterEach(context: BrowserContext, attempt: Attempt): void {
  const captureContext = contextCaptures.get(context)
  if (captureContext) onFailure(attempt, captureContext)
}

function onFailure(attempt: Attempt, run: () => unknown): void {
  attempt.failureCaptures = (attempt.failureCaptures ?? new Set()).add(run)
}

/** For a page that the attempt uses outside the fixture `context`, such as a second user's. */
export function captureOnFailure(page: Page, attempt: Attempt, isSoleUser: () => boolean): void {
  if (!usedBy.has(attempt)) {
    usedBy.set(attempt, { pages: new Map() })
    const run = async (): Promise<void> => attachPages((await capture(attempt)) ?? [], attempt, processMask().mask)
    // Last of all, so that the pages of `context` come first.
    attempt.finalizers.unshift({ phase: 'cleanup', label: 'a cleanup', timeout: CLEANUP_TIMEOUT_MS, run })
    onFailure(attempt, () => capture(attempt))
  }
  usedBy.get(attempt)?.pages.set(page, isSoleUser)
  captureBeforeClose(page)
  captureBeforeClose(page.context())
}

/** A fixture or a hook closes what it opened before the attempt's cleanups run. */
function captureBeforeClose(target: BrowserContext | Page): void {
  if (wrapped.has(target)) return
  wrapped.add(target)
  const close = target.close.bind(target)
  target.close = (options?: object) => {
    const captures = capture(currentAttempt() as Attempt | undefined)
    return captures ? captures.then(() => close(options)) : close(options)
  }
}

/** Only the first call after a failure does the work. */
function capture(attempt: Attempt | undefined): Promise<PageCapture[]> | undefined {
  const used = attempt?.failed ? usedBy.get(attempt) : undefined
  if (!attempt || !used) return undefined
  const open = [...used.pages].filter(([page, isSoleUser]) => !page.isClosed() && isSoleUser()).slice(0, MAX_PAGES)
  used.captures ??= withoutSteps(() =>
    Promise.all(open.map(([page]) => capturePage(page, settingsOfAttempt(attempt), () => () => undefined))),
  )
  return used.captures
}

export async function capturePage(
  page: Page,
  settings: BrowserSettings,
  noteMissing: NoteMissing,
): Promise<PageCapture> {
  // A navigation that hangs would block the screenshot, so it is stopped first. Only Chromium supports that.
  const stopLoading = async (): Promise<unknown> => (await page.context().newCDPSession(page)).send('Page.stopLoading')
  stopLoading().catch(() => {})
  const options = { fullPage: settings.fullPageOnFailure, timeout: SCREENSHOT_TIMEOUT_MS }
  const screenshot = await page.screenshot(options).catch(noteMissing(`screenshot of ${page.url()}`))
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

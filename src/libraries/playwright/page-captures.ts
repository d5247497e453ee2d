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
const MAX_PAGES = 10
/** A test with a short timeout must not lose the screenshots of its failure. */
const CLEANUP_TIMEOUT_MS = 60_000

type PageCapture = { url: string; screenshot: Uint8Array | undefined; tree: string | undefined }
export type NoteMissing = (what: string) => (error: unknown) => undefined
/** Captures those of the pages that are new to it, and resolves to all its captures. */
type Capturer = (pages: Page[]) => Promise<PageCapture[]>

export function createCapturer({ fullPageOnFailure: fullPage }: BrowserSettings, noteMissing: NoteMissing): Capturer {
  const captures = new Map<Page, Promise<PageCapture>>()
  const capture = async (page: Page): Promise<PageCapture> => {
    // A navigation that hangs would block the screenshot, so it is stopped first. Only Chromium supports that.
    const stopLoading = async () => (await page.context().newCDPSession(page)).send('Page.stopLoading')
    stopLoading().catch(() => {})
    const taking = page.screenshot({ fullPage, timeout: SCREENSHOT_TIMEOUT_MS })
    const screenshot = await taking.catch(noteMissing(`screenshot of ${page.url()}`))
    return { url: page.url(), screenshot, tree: screenshot && (await ariaTree(page).catch(() => undefined)) }
  }
  return (pages) =>
    withoutSteps(() => {
      for (const page of pages)
        if (!captures.has(page) && !page.isClosed() && captures.size < MAX_PAGES) captures.set(page, capture(page))
      return Promise.all(captures.values())
    })
}

/** A fixture or a hook often closes what it opened after a failure, before the attempt's cleanups run. */
export function beforeClose(target: BrowserContext | Page, capture: () => Promise<unknown> | undefined): void {
  const close = target.close.bind(target)
  target.close = (options?: object) => capture()?.then(() => close(options)) ?? close(options)
}

/** For each context of the fixture `context`: the function that captures its pages. */
export const contextCaptures = new WeakMap<BrowserContext, () => unknown>()

export function beforeAfterEach(attempt: Attempt, capture: (() => unknown) | undefined): void {
  if (capture) attempt.failureCaptures = (attempt.failureCaptures ?? new Set()).add(capture)
}

/** Each page comes with the check that no other running test uses it, since a capture stops the page's loading. */
const usedBy = new WeakMap<object, { pages: Map<Page, () => boolean>; capture(): Promise<PageCapture[]> | undefined }>()
const wrapped = new WeakSet<BrowserContext | Page>()

/** For a page that the attempt uses outside the fixture `context`, such as a second user's. */
export function captureOnFailure(page: Page, attempt: Attempt, isSoleUser: () => boolean): void {
  if (!usedBy.has(attempt)) {
    const pages = new Map<Page, () => boolean>()
    const capturer = createCapturer(settingsOfAttempt(attempt), () => () => undefined)
    const capture = () =>
      attempt.failed ? capturer([...pages.keys()].filter((each) => pages.get(each)?.())) : undefined
    usedBy.set(attempt, { pages, capture })
    const run = async (): Promise<void> => attachPages((await capture()) ?? [], attempt, processMask().mask)
    // Last of all, so that the pages of `context` come first.
    attempt.finalizers.unshift({ phase: 'cleanup', label: 'a cleanup', timeout: CLEANUP_TIMEOUT_MS, run })
    beforeAfterEach(attempt, capture)
  }
  usedBy.get(attempt)?.pages.set(page, isSoleUser)
  for (const target of [page, page.context()].filter((each) => !wrapped.has(each))) {
    wrapped.add(target)
    beforeClose(target, () => usedBy.get(currentAttempt() ?? {})?.capture())
  }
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

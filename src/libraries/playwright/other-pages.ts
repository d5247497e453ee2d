/** Attaches to a failed attempt the pages that it used outside the fixture `context`, such as a second user's. */
import type { BrowserContext, Page } from 'playwright-core'
import { currentAttempt } from '../../base/globals/current-attempt'
import { processMask } from '../../base/values/mask'
import type { Attempt } from '../../core/attempt/attempt'
import { attachPages, capturePage, MAX_PAGES, type PageCapture } from './artifacts'
import { withoutSteps } from './steps'

/** A test with a short timeout must not lose the screenshots of its failure. */
const CLEANUP_TIMEOUT_MS = 60_000

interface UsedPages {
  /** Each with the check that no other running test uses it, since a capture stops the page's loading. */
  pages: Map<Page, () => boolean>
  captures?: Promise<PageCapture[]>
}

const usedBy = new WeakMap<Attempt, UsedPages>()
const wrapped = new WeakSet<BrowserContext | Page>()

export function captureOnFailure(page: Page, attempt: Attempt, isSoleUser: () => boolean): void {
  if (!usedBy.has(attempt)) {
    usedBy.set(attempt, { pages: new Map() })
    const run = async (): Promise<void> => attachPages((await capture(attempt)) ?? [], attempt, processMask().mask)
    // Last of all, so that the pages of `context` come first.
    attempt.finalizers.unshift({ phase: 'cleanup', label: 'a cleanup', timeout: CLEANUP_TIMEOUT_MS, run })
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
  if (!used) return undefined
  const open = [...used.pages].filter(([page, isSoleUser]) => !page.isClosed() && isSoleUser()).slice(0, MAX_PAGES)
  used.captures ??= withoutSteps(() => Promise.all(open.map(([page]) => capturePage(page, () => () => undefined))))
  return used.captures
}

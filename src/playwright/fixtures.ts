/** Declares `browser`, `context` and `page`. */
import type { Browser, BrowserContext, Page } from 'playwright-core'
import { type Fixture, type FixtureInput, fixture, withLeastTimeout } from '../attempt/fixture'
import { currentAttempt } from '../model/current-attempt'
import type { TestContext } from '../model/test-context'
import { gatherEvidence } from './evidence'
import { isGone, openLastingBrowser } from './lasting-browser'
import { launchBrowser } from './launch'
import { type BrowserOptions, readOptions } from './options'
import { claimCallbacks } from './ownership'

/** A test with a short timeout must not break on the launch, or lose the screenshot of its failure. */
const LEAST_TIMEOUT = 60_000

export type BrowserFixtures = {
  /** A plain object, so an environment's options merge over the base's. */
  browserOptions: BrowserOptions
  browser: Fixture<Browser>
  context: Fixture<BrowserContext>
  page: Fixture<Page>
}

/** Goes in a config's `fixtures`, and again in those of each environment that changes an option. */
export function browserFixtures(options: BrowserOptions = {}): BrowserFixtures {
  readOptions(options)
  return {
    browserOptions: options,
    browser: withLeastTimeout(LEAST_TIMEOUT, fixture({ scope: 'worker' }, sharedBrowser)),
    context: withLeastTimeout(LEAST_TIMEOUT, fixture(freshContext)),
    page: withLeastTimeout(LEAST_TIMEOUT, fixture(freshPage)),
  }
}

async function* sharedBrowser({ browserOptions }: FixtureInput): AsyncGenerator<Browser> {
  const settings = readOptions(browserOptions)
  const { browser, close } = await openLastingBrowser(() => launchBrowser(settings))
  yield browser
  await close()
}

async function* freshContext(
  { browser, browserOptions, vars }: FixtureInput,
  t: TestContext,
): AsyncGenerator<BrowserContext> {
  const attempt = currentAttempt()
  const settings = readOptions(browserOptions, vars)
  const context: BrowserContext = await browser.newContext(settings.context)
  context.setDefaultTimeout(settings.actionTimeout)
  context.setDefaultNavigationTimeout(settings.navigationTimeout)
  claimCallbacks(context)
  const attachEvidence = await gatherEvidence(context, settings.trace, t)

  let closing: Promise<void> | undefined
  const close = (): Promise<void> => {
    closing ??= attachEvidence(attempt?.failed === true).finally(() => closeContext(context))
    return closing
  }
  // This stops a body that has outlived its deadline. The teardown below reports what goes wrong in it.
  t.signal.addEventListener('abort', () => close().catch(() => {}))
  yield context
  await close()
}

function freshPage({ context }: FixtureInput): Promise<Page> {
  return context.newPage()
}

async function closeContext(context: BrowserContext): Promise<void> {
  try {
    await context.close({ reason: 'The page was closed, since its test had ended or timed out.' })
  } catch (error) {
    if (!(await isGone(context.browser()))) throw error
  }
}

/** `staf/playwright`: fixtures that drive a real browser, logins, and Playwright's `test` and `expect`. */
// biome-ignore lint/suspicious/noTsIgnore: the error exists only in a project without the optional package
/** @ts-ignore A suite that uses neither `test` nor `expect` needs only playwright-core. */
import type * as Playwright from 'playwright/test'
import { createMergedTest, expect as untypedExpect, test as untypedTest } from './compat/playwright-test/test'
import { createMergedExpect } from './libraries/playwright/expect'

export type {
  APIRequestContext,
  APIResponse,
  Browser,
  BrowserContext,
  Locator,
  Page,
  Request,
  Response,
} from 'playwright-core'
export { fromPlaywright } from './compat/playwright-test/config'
export { type BrowserFixtures, browserFixtures } from './libraries/playwright/fixtures'
export { login } from './libraries/playwright/login'
export type { BrowserOptions, LoginInput } from './libraries/playwright/options'

/** Playwright's `expect`. Its soft assertions and snapshots belong to the test that makes them. */
export const expect = untypedExpect as typeof Playwright.expect

/** Playwright Test's `test`, for spec files that were written for it. */
export const test = untypedTest as Playwright.TestType<
  Playwright.PlaywrightTestArgs & Playwright.PlaywrightTestOptions,
  Playwright.PlaywrightWorkerArgs & Playwright.PlaywrightWorkerOptions
>

export default test

/** One `test` with the fixtures of several. */
export const mergeTests = ((...tests: object[]) => createMergedTest(tests)) as typeof Playwright.mergeTests

/** One `expect` with the matchers of several. */
export const mergeExpects = ((...expects: object[]) => createMergedExpect(expects)) as typeof Playwright.mergeExpects

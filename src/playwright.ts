/** `staf/playwright`: fixtures that drive a real browser through playwright-core. */
export { type BrowserFixtures, browserFixtures } from './playwright/fixtures'
export type { BrowserOptions } from './playwright/options'

/** What `@playwright/test` and `playwright/test` are in an unedited suite. The build makes `test` the module itself. */

import { createMergedExpect } from '../../libraries/playwright/expect'
import { loadPlaywright, loadPlaywrightTest } from '../../libraries/playwright/launch'
import { CONFIG_FOLDER, callerFolder } from './full-config'
import { createMergedTest, expect, test } from './test'

export { expect, test, test as default }
export const { chromium, firefox, webkit, devices, errors, request, selectors, _android, _electron } = loadPlaywright()
export const mergeTests = (...tests: object[]): unknown => createMergedTest(tests)
export const mergeExpects = (...expects: object[]): unknown => createMergedExpect(expects)

export function defineConfig(...configs: object[]): object {
  const merged =
    configs.length === 1
      ? configs[0]
      : loadPlaywrightTest<{ defineConfig: typeof defineConfig }>().defineConfig(...configs)
  return { ...merged, [CONFIG_FOLDER]: callerFolder() }
}

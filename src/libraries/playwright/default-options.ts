/** Under Playwright Test, the contexts that a test makes from `browser` start with the config's options. */
import type { Browser, BrowserContextOptions } from 'playwright-core'

const originals = new WeakMap<Browser, Browser>()

export function withDefaultOptions(browser: Browser, defaults: BrowserContextOptions): Browser {
  const wrapper = new Proxy(browser, {
    get(target, key) {
      if (key === 'newContext' || key === 'newPage') {
        return (options?: BrowserContextOptions) => target[key]({ ...defaults, ...options })
      }
      const value = Reflect.get(target, key)
      return typeof value === 'function' && key !== 'constructor' ? value.bind(target) : value
    },
  })
  originals.set(wrapper, browser)
  return wrapper
}

/** staf's own contexts, such as a login's, choose all their options themselves. */
export function withoutDefaultOptions(browser: Browser): Browser {
  return originals.get(browser) ?? browser
}

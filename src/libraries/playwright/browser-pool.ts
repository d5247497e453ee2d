/** The browsers of one process: one for each set of launch options, launched on first use and again after a crash. */
import type { Browser, BrowserContext, BrowserContextOptions, Page } from 'playwright-core'
import { attemptStorageSlot } from '../../base/globals/current-attempt'
import { contextSettings, followContext } from './context-owners'
import { hasExited, launchBrowser } from './launch'
import { type BrowserSettings, readOptions } from './options'

/** The methods that start new work, and so need a live browser. */
const OPENING_METHODS = ['newContext', 'newPage', 'newBrowserCDPSession'] as const

type OpeningMethod = (typeof OPENING_METHODS)[number]

interface SharedBrowser {
  /** A proxy for the current browser, so a shared fixture can keep it across a crash. */
  browser: Browser
  close(): Promise<void>
}

export class BrowserPool {
  private readonly browsers = new Map<string, Promise<SharedBrowser>>()

  /** `baseOptions` is the config's `browserOptions`, without those of any row. */
  constructor(readonly baseOptions: unknown) {}

  async get(settings: BrowserSettings): Promise<Browser> {
    const key = JSON.stringify([settings.browserName, settings.launch])
    const opening = this.browsers.get(key) ?? openSharedBrowser(settings, this.baseOptions)
    this.browsers.set(key, opening)
    try {
      return (await opening).browser
    } catch (error) {
      if (this.browsers.get(key) === opening) this.browsers.delete(key)
      throw error
    }
  }

  async close(): Promise<void> {
    // A launch that fails is reported by the attempt that asked for it.
    const opened = await Promise.allSettled(this.browsers.values())
    await Promise.all(opened.map((result) => result.status === 'fulfilled' && result.value.close()))
  }
}

async function openSharedBrowser(settings: BrowserSettings, baseOptions: unknown): Promise<SharedBrowser> {
  let current = await launchBrowser(settings)
  let relaunch: Promise<Browser> | undefined
  let isClosed = false

  async function connected(): Promise<Browser> {
    if (isClosed || current.isConnected()) return current
    relaunch ??= outsideAnyAttempt(async () => {
      current = await launchBrowser(settings)
      return current
    }).finally(() => {
      relaunch = undefined
    })
    return relaunch
  }

  async function open(method: OpeningMethod, options?: BrowserContextOptions): Promise<unknown> {
    const browser = await connected()
    const opened = await browser[method](options).catch(async (error) => {
      // It may have died just before the call, unnoticed.
      if (!(await hasExited(browser))) throw error
      return (await connected())[method](options)
    })
    if (method === 'newBrowserCDPSession') return opened
    // A test or a shared fixture may open contexts of its own, as for a second user.
    const context = method === 'newPage' ? (opened as Page).context() : (opened as BrowserContext)
    contextSettings.set(context, readOptions(baseOptions))
    followContext(context)
    return opened
  }

  return {
    browser: browserProxy(() => current, open),
    async close() {
      isClosed = true
      await relaunch?.catch(() => {})
      await current.close()
    },
  }
}

function browserProxy(
  current: () => Browser,
  open: (method: OpeningMethod, options?: BrowserContextOptions) => unknown,
): Browser {
  return new Proxy(current(), {
    get(_, key) {
      const method = OPENING_METHODS.find((name) => name === key)
      if (method) return (options?: BrowserContextOptions) => open(method, options)
      const value = Reflect.get(current(), key)
      return typeof value === 'function' && key !== 'constructor' ? value.bind(current()) : value
    },
  })
}

/** The browser behind each result of `withDefaultOptions`. staf's own contexts choose all their options themselves. */
export const plainBrowsers = new WeakMap<Browser, Browser>()

export function withDefaultOptions(browser: Browser, defaults: BrowserContextOptions): Browser {
  const proxy = browserProxy(
    () => browser,
    (method, options) => browser[method]({ ...defaults, ...options }),
  )
  plainBrowsers.set(proxy, browser)
  return proxy
}

/** A browser's events inherit the async context of its launch, and must not be attributed to the test that launched it. */
function outsideAnyAttempt<T>(work: () => T): T {
  const { storage } = attemptStorageSlot()
  return storage ? storage.run(undefined, work) : work()
}

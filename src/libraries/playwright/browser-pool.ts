/** The browsers of one process: one for each set of launch options, launched on first use and again after a crash. */
import type { Browser, BrowserContext, BrowserContextOptions, Page } from 'playwright-core'
import { attemptStorageSlot } from '../../base/globals/current-attempt'
import { followContext } from './context-owners'
import { hasExited, launchBrowser } from './launch'
import type { BrowserSettings } from './options'
import { withSpecDefaults } from './spec-defaults'

/** The methods that start new work, and so need a live browser. */
const OPENING_METHODS = ['newContext', 'newPage', 'newBrowserCDPSession'] as const

type OpeningMethod = (typeof OPENING_METHODS)[number]

/** `browser` is a proxy for the current one, so a shared fixture can keep it across a crash. */
type SharedBrowser = { browser: Browser; close(): Promise<void> }

export class BrowserPool {
  private readonly browsers = new Map<string, Promise<SharedBrowser>>()

  /** `baseOptions` is the config's `browserOptions`, without those of any row. */
  constructor(readonly baseOptions: unknown) {}

  async get(settings: BrowserSettings): Promise<Browser> {
    const key = JSON.stringify([settings.browserName, settings.launch, settings.connectOptions])
    const opening = this.browsers.get(key) ?? openSharedBrowser(settings)
    this.browsers.set(key, opening)
    opening.catch(() => this.browsers.get(key) === opening && this.browsers.delete(key))
    return (await opening).browser
  }

  async close(): Promise<void> {
    // A launch that fails is reported by the attempt that asked for it.
    const opened = await Promise.allSettled(this.browsers.values())
    await Promise.all(opened.map((result) => result.status === 'fulfilled' && result.value.close()))
  }
}

async function openSharedBrowser(settings: BrowserSettings): Promise<SharedBrowser> {
  const launch = (): Promise<Browser> => launchBrowser(settings).then(withSpecDefaults)
  let current = await launch()
  let relaunch: Promise<Browser> | undefined
  let isClosed = false

  async function connected(): Promise<Browser> {
    if (isClosed || current.isConnected()) return current
    // A browser's events inherit the async context of its launch, which must not be this test's.
    relaunch ??= attemptStorageSlot().storage?.run(undefined, launch)
    current = await (relaunch as Promise<Browser>).finally(() => {
      relaunch = undefined
    })
    return current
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
    followContext(context)
    return opened
  }

  return {
    browser: new Proxy(current, {
      get(_, key) {
        const method = OPENING_METHODS.find((name) => name === key)
        if (method) return (options?: BrowserContextOptions) => open(method, options)
        const value = Reflect.get(current, key)
        return typeof value === 'function' && key !== 'constructor' ? value.bind(current) : value
      },
    }),
    async close() {
      isClosed = true
      await relaunch?.catch(() => {})
      await current.close()
    },
  }
}

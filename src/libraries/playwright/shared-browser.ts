/** One browser for a whole process, launched again when it has crashed. */
import type { Browser, BrowserContext, Page } from 'playwright-core'
import { attemptStorageSlot } from '../../base/globals/current-attempt'
import { realTime } from '../../base/globals/real-time'

/** The methods that start new work, and so need a live browser. */
const OPENING_METHODS: ReadonlySet<PropertyKey> = new Set(['newContext', 'newPage', 'newBrowserCDPSession'])

export interface SharedBrowser {
  /** A proxy for the current browser, so a shared fixture can keep it across a crash. */
  browser: Browser
  close(): Promise<void>
}

/** `onContext` gets every context that is made from the browser. */
export async function openSharedBrowser(
  launch: () => Promise<Browser>,
  onContext: (context: BrowserContext) => void,
): Promise<SharedBrowser> {
  let current = await launch()
  let relaunch: Promise<Browser> | undefined
  let isClosed = false

  async function connected(): Promise<Browser> {
    if (isClosed || current.isConnected()) return current
    relaunch ??= outsideAnyAttempt(async () => {
      current = await launch()
      return current
    }).finally(() => {
      relaunch = undefined
    })
    return relaunch
  }

  async function open(method: PropertyKey, args: unknown[]): Promise<unknown> {
    const call = (browser: Browser): unknown => Reflect.apply(Reflect.get(browser, method), browser, args)
    const browser = await connected()
    try {
      return await call(browser)
    } catch (error) {
      // It may have died just before the call, unnoticed.
      if (!(await hasExited(browser))) throw error
      return call(await connected())
    }
  }

  async function openAndReport(method: PropertyKey, args: unknown[]): Promise<unknown> {
    const opened = await open(method, args)
    if (method === 'newContext') onContext(opened as BrowserContext)
    if (method === 'newPage') onContext((opened as Page).context())
    return opened
  }

  return {
    browser: new Proxy(current, {
      get(_first, key) {
        if (OPENING_METHODS.has(key)) return (...args: unknown[]) => openAndReport(key, args)
        const value = Reflect.get(current, key)
        return typeof value === 'function' && key !== 'constructor' ? value.bind(current) : value
      },
    }),
    async close() {
      isClosed = true
      // A launch that fails is reported by the attempt that asked for it.
      await relaunch?.catch(() => {})
      await current.close()
    },
  }
}

/** Playwright fails the calls to a dead browser one turn before it says that the browser is gone. */
export async function hasExited(browser: Browser | null): Promise<boolean> {
  await realTime().nextTurn()
  return browser?.isConnected() === false
}

/** A browser's events inherit the async context of its launch, and must not be attributed to the test that launched it. */
function outsideAnyAttempt<T>(work: () => T): T {
  const { storage } = attemptStorageSlot()
  return storage ? storage.run(undefined, work) : work()
}

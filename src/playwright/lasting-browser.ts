/** One browser for a whole process, launched again when it has crashed. */
import type { Browser } from 'playwright-core'
import { attemptStorageSlot } from '../model/current-attempt'
import { realTime } from '../model/real-time'

/** The methods that start new work, and so need a live browser. */
const OPENERS: ReadonlySet<PropertyKey> = new Set(['newContext', 'newPage', 'newBrowserCDPSession'])

interface LastingBrowser {
  /** Stands for whichever browser is the current one, so a shared fixture can keep it across a crash. */
  browser: Browser
  close(): Promise<void>
}

export async function openLastingBrowser(launch: () => Promise<Browser>): Promise<LastingBrowser> {
  let current = await launch()
  let relaunch: Promise<Browser> | undefined
  let isClosed = false

  async function live(): Promise<Browser> {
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
    const browser = await live()
    try {
      return await call(browser)
    } catch (error) {
      // It may have died just before the call, unnoticed.
      if (!(await isGone(browser))) throw error
      return call(await live())
    }
  }

  return {
    browser: new Proxy(current, {
      get(_first, key) {
        if (OPENERS.has(key)) return (...args: unknown[]) => open(key, args)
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
export async function isGone(browser: Browser | null): Promise<boolean> {
  await realTime().nextTurn()
  return browser?.isConnected() === false
}

/** All that a browser later emits descends from its launch, and must not count as the launching test's. */
function outsideAnyAttempt<T>(work: () => T): T {
  const { storage } = attemptStorageSlot()
  return storage ? storage.run(undefined, work) : work()
}

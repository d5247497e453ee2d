/** The browsers of one process: one for each way to launch that its tests ask for, launched on first use. */
import type { Browser, BrowserContext } from 'playwright-core'
import { followContext } from './context-attempts'
import { contextSettings } from './context-request'
import { launchBrowser } from './launch'
import { type BrowserSettings, readOptions } from './options'
import { openSharedBrowser, type SharedBrowser } from './shared-browser'

export class BrowserPool {
  private readonly browsers = new Map<string, Promise<SharedBrowser>>()

  /** `baseOptions` is the config's `browserOptions`, without those of any row. */
  constructor(readonly baseOptions: unknown) {}

  async get(settings: BrowserSettings): Promise<Browser> {
    const key = JSON.stringify([settings.browserName, settings.launch])
    const opening =
      this.browsers.get(key) ??
      openSharedBrowser(
        () => launchBrowser(settings),
        (context) => this.follow(context),
      )
    this.browsers.set(key, opening)
    try {
      return (await opening).browser
    } catch (error) {
      if (this.browsers.get(key) === opening) this.browsers.delete(key)
      throw error
    }
  }

  /** A test or a shared fixture may open contexts of its own, as for a second user. */
  private follow(context: BrowserContext): void {
    contextSettings.set(context, readOptions(this.baseOptions))
    followContext(context)
  }

  async close(): Promise<void> {
    // A launch that fails is reported by the attempt that asked for it.
    const opened = await Promise.allSettled(this.browsers.values())
    await Promise.all(opened.map((result) => result.status === 'fulfilled' && result.value.close()))
  }
}

/**
 * Playwright calls listeners, route handlers and bindings from the browser's one connection, which belongs to no test.
 * This hands them, with what they print and throw, to the attempt that owns the context.
 */
import type { BrowserContext, Page } from 'playwright-core'
import { attemptStorageSlot } from '../model/current-attempt'

interface Channel {
  emit(...args: unknown[]): unknown
}

export function claimCallbacks(context: BrowserContext): void {
  const { storage } = attemptStorageSlot()
  const ownership = storage?.getStore()
  if (!storage || !ownership) return

  const claim = (target: BrowserContext | Page): void => {
    // No public hook sees them all. Should this field go, their errors fail the run instead of the test.
    const channel = (target as { _channel?: Channel })._channel
    if (typeof channel?.emit !== 'function') return
    const emit = channel.emit.bind(channel)
    channel.emit = (...args) => storage.run(ownership, () => raisingApart(() => emit(...args)))
  }

  claim(context)
  context.on('page', claim)
}

/** A throw would lose its owner as it unwound through the connection. A rejection keeps it. */
function raisingApart(work: () => unknown): unknown {
  try {
    return work()
  } catch (error) {
    void Promise.reject(error)
    return true
  }
}

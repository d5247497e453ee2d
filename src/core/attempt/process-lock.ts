/**
 * Keeps an attempt alone in its process once it builds `clock` or `mocker`. The dispatcher does that for requests that
 * it can read from a test. This covers the rest: a config's hooks, a returned body, and teardowns of other classes.
 */
import type { Attempt } from './attempt'
import { type Stage, WAIT_FOR_OTHER } from './stage'

const WAITING: Stage = { ...WAIT_FOR_OTHER, label: 'the wait to run alone' }

export class ProcessLock {
  private holder: Attempt | undefined
  private readonly waiting = new Set<Attempt>()
  private readonly listeners: (() => void)[] = []

  constructor(private readonly running: ReadonlySet<Attempt>) {}

  /** Held or waited for. No attempt may start meanwhile. */
  get isWanted(): boolean {
    return this.holder !== undefined || this.waiting.size > 0
  }

  nextChange(): Promise<void> {
    return new Promise((resolve) => this.listeners.push(resolve))
  }

  /** Waits until the others have ended, or wait here too. False if the attempt was aborted meanwhile. */
  async take(attempt: Attempt): Promise<boolean> {
    const tryToTake = (): boolean => {
      const isAlone = [...this.running].every((other) => other === attempt || this.waiting.has(other))
      if (isAlone) this.holder ??= attempt
      return this.holder === attempt
    }
    if (tryToTake()) return true
    this.waiting.add(attempt)
    await attempt.perform(WAITING, async () => {
      while (this.waiting.has(attempt) && !tryToTake()) await this.nextChange()
    })
    this.waiting.delete(attempt)
    return this.holder === attempt
  }

  /** Call it once the attempt is no longer among those running. */
  leave(attempt: Attempt): void {
    if (this.holder === attempt) this.holder = undefined
    if (this.listeners.length > 0) for (const listener of this.listeners.splice(0)) listener()
  }
}

/** Holds the values that are made once in a run. It lives in the process that owns the run. */
import type { RunAnswer, RunQuestion, RunValue } from '../../base/model/run-values'

export type StoreQuestion = Exclude<RunQuestion, { kind: 'fixture' }>

interface Entry {
  /** Set while the value is being made. */
  maker: object | undefined
  value: Promise<RunValue | undefined>
  settle(value: RunValue | undefined): void
}

export class RunValueStore {
  private readonly entries = new Map<string, Entry>()
  private readonly ended = new WeakSet<object>()

  /** `asker` stands for one attempt. */
  async answer(asker: object, question: StoreQuestion): Promise<RunAnswer> {
    if (question.kind === 'claim') return this.claim(asker, question.key, question.again)
    this.publish(asker, question.key, question.value)
    return {}
  }

  /** The attempt is over, or its process has died. What it was making passes to the next that waits. */
  abandon(asker: object): void {
    if (this.entries.size === 0) return
    this.ended.add(asker)
    for (const key of this.entries.keys()) this.publish(asker, key, undefined)
  }

  private async claim(asker: object, key: string, again: boolean): Promise<RunAnswer> {
    for (let entry = this.entries.get(key); entry && !(again && !entry.maker); entry = this.entries.get(key)) {
      const value = await entry.value
      if (value) return value
    }
    if (this.ended.has(asker)) return {}
    let settle!: Entry['settle']
    const value = new Promise<RunValue | undefined>((resolve) => {
      settle = resolve
    })
    this.entries.set(key, { maker: asker, value, settle })
    return { isClaimed: true }
  }

  /** Those who wait get a failure too, but it is not kept. */
  private publish(asker: object, key: string, value: RunValue | undefined): void {
    const entry = this.entries.get(key)
    if (entry?.maker !== asker) return
    entry.maker = undefined
    if (!value || 'error' in value || 'skipReason' in value) this.entries.delete(key)
    entry.settle(value)
  }
}

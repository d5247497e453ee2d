/**
 * The batches that a worker is running. When it starts a follower by itself, all that it says next is held until the run
 * has asked for that attempt. So the run sees the same order of events as if it had sent each job alone.
 */
import type { Batch } from '../../../../base/model/executor'
import type { RemoteEnding, RemoteJob } from '../../remote/protocol'

export class OpenBatches {
  /** By serial number, which all jobs of a batch share. */
  private readonly batches = new Map<number, Batch<RemoteJob>>()
  private readonly held: (() => void)[] = []
  private started: { serial: number; id: string | undefined } | undefined

  open(serial: number, { followers, onDropped }: Batch<RemoteJob>): void {
    this.batches.set(serial, { followers: [...followers], onDropped })
  }

  /** Handles something that the worker said or did: now, or once the run has caught up. */
  inOrder(handle: () => void): void {
    if (this.started || this.held.length > 0) this.held.push(handle)
    else handle()
  }

  jobEnded(serial: number, ending: RemoteEnding): void {
    if (ending.kind === 'ended' && ending.startedNext) {
      this.started = { serial, id: this.batches.get(serial)?.followers.shift()?.id }
    } else this.batches.delete(serial)
  }

  dropped(serial: number): void {
    this.batches.get(serial)?.onDropped()
  }

  /** The serial number under which the worker has already started this job, if it has. Call `resume` next. */
  serialOf({ id }: RemoteJob): number | undefined {
    return this.started?.id === id ? this.started.serial : undefined
  }

  resume(): void {
    this.started = undefined
    while (!this.started && this.held.length > 0) this.held.shift()?.()
  }
}

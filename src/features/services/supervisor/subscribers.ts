/** The runs that use a service, as its supervisor sees them. */
import type { IpcChannel, IpcMessage, ServiceEvent } from '../ipc-channel'

/** A run that falls this many bytes behind misses output, so that the supervisor's memory stays bounded. */
const MAX_BACKLOG_BYTES = 16 * 1024 * 1024

export class Subscribers {
  readonly #wantsOutput = new Map<IpcChannel, boolean>()
  /** The last `up` or `down`, which a new subscriber is sent first. */
  #lastStatus: ServiceEvent | undefined

  add(channel: IpcChannel, wantsOutput: boolean): void {
    this.#wantsOutput.set(channel, wantsOutput)
    channel.closed.then(() => this.#wantsOutput.delete(channel))
    if (this.#lastStatus) channel.send(this.#lastStatus)
  }

  has(channel: IpcChannel): boolean {
    return this.#wantsOutput.has(channel)
  }

  hasOtherThan(channel: IpcChannel): boolean {
    return [...this.#wantsOutput.keys()].some((other) => other !== channel && !other.socket.destroyed)
  }

  broadcast(message: IpcMessage): void {
    if (message.type === 'up' || message.type === 'down') this.#lastStatus = message
    const isOutput = message.type === 'stdout' || message.type === 'stderr'
    for (const [channel, wantsOutput] of this.#wantsOutput) {
      if (!isOutput || (wantsOutput && channel.socket.writableLength < MAX_BACKLOG_BYTES)) channel.send(message)
    }
  }

  /** Resolves once all that was broadcast has been handed to the system. */
  async flush(): Promise<void> {
    const channels = [...this.#wantsOutput.keys()]
    await Promise.all(channels.map(({ socket }) => new Promise((resolve) => socket.write('', resolve))))
  }
}

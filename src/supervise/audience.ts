/** The runs that use a service, as its supervisor sees them. */
import type { Link, Message, ServiceEvent } from './link'

/** A run that falls this many bytes behind misses output, so that the supervisor's memory stays bounded. */
const LARGEST_BACKLOG = 16 * 1024 * 1024

export class Audience {
  readonly #wantsOutput = new Map<Link, boolean>()
  /** What a newcomer must hear to know where the service stands. */
  #standing: ServiceEvent | undefined

  add(link: Link, wantsOutput: boolean): void {
    this.#wantsOutput.set(link, wantsOutput)
    link.closed.then(() => this.#wantsOutput.delete(link))
    if (this.#standing) link.send(this.#standing)
  }

  has(link: Link): boolean {
    return this.#wantsOutput.has(link)
  }

  hasOtherThan(link: Link): boolean {
    return [...this.#wantsOutput.keys()].some((other) => other !== link && !other.socket.destroyed)
  }

  tell(message: Message): void {
    if (message.type === 'up' || message.type === 'down') this.#standing = message
    const isOutput = message.type === 'stdout' || message.type === 'stderr'
    for (const [link, wantsOutput] of this.#wantsOutput) {
      if (!isOutput || (wantsOutput && link.socket.writableLength < LARGEST_BACKLOG)) link.send(message)
    }
  }

  /** Resolves once all that was told has been handed to the system. */
  async flush(): Promise<void> {
    const links = [...this.#wantsOutput.keys()]
    await Promise.all(links.map(({ socket }) => new Promise((resolve) => socket.write('', resolve))))
  }
}

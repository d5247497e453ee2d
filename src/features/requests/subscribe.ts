/** Listens to the diagnostics channels of Node's HTTP clients. It loads none of them. */
import { type Channel, channel } from 'node:diagnostics_channel'
import { debugLog } from '../../core/guard/debug-log'
import { httpChannels } from './node-http'
import { undiciChannels } from './undici'

/** Kept, since Node holds a channel only weakly. */
const channels: Channel[] = []

export function recordRequests(): void {
  if (channels.length > 0) return
  for (const [name, listener] of Object.entries({ ...httpChannels, ...undiciChannels })) {
    const subscribed = channel(name)
    channels.push(subscribed)
    subscribed.subscribe((message) => {
      try {
        listener(message as never)
      } catch (error) {
        // Any library may publish on these channels, and Node would throw this error into the test.
        debugLog?.(`could not record a request from ${name}: ${error}`)
      }
    })
  }
}

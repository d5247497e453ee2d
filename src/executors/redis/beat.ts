/** The pulse on which both sides renew what expires, and notice what has gone silent. */
import { realTime } from '../../model/real-time'
import { type Connection, troubleOf } from './connection'

/** Time is counted in beats, so a process that was blocked does not take its own silence for another's. */
export const BEAT = 500

/**
 * Calls `work` now and on every beat, but never twice at once. While it hangs or fails, `onSilence` hears for how many
 * milliseconds it has. Returns a function that stops the beat.
 */
export function startBeat(
  connection: Connection,
  work: () => Promise<void>,
  onSilence: (time: number) => void,
): () => void {
  let isWorking = false
  let silentBeats = 0
  let cancel: () => void
  const attempt = async (): Promise<void> => {
    isWorking = true
    try {
      await work()
      silentBeats = 0
      connection.trouble = 'it does not answer'
    } catch (error) {
      connection.trouble = troubleOf(error)
    }
    isWorking = false
  }
  const beat = (): void => {
    cancel = realTime().after(BEAT, beat)
    const silence = silentBeats++ * BEAT
    if (!isWorking) void attempt()
    if (silence > 0) onSilence(silence)
  }
  beat()
  return () => cancel()
}

/** For tidying up, which must not hang while Redis is away. What it leaves undone expires. */
export async function bestEffort(work: Promise<unknown>): Promise<void> {
  await new Promise<unknown>((resolve) => {
    realTime().after(4 * BEAT, () => resolve(undefined), 'in the background')
    work.then(resolve, resolve)
  })
}

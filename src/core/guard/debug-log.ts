/** A log of what staf itself does, for those who work on it. `STAF_DEBUG=1` turns it on. */
import { writeFully } from './terminal'

const { uptime } = process

/** Undefined while the log is off, so that `debugLog?.(text)` does not build its text. The caller masks secrets. */
export const debugLog = ['', '0'].includes(process.env.STAF_DEBUG ?? '')
  ? undefined
  : (text: string): void =>
      writeFully(2, `staf:debug ${Math.round(uptime() * 1000)} ms ${JSON.stringify(text).slice(1, -1)}\n`)

/** Reads and writes lengths of time. */

/** Milliseconds, `Infinity`, or text such as `'250ms'`, `'30s'`, `'2m'` or `'1h'`. */
export type Duration = number | string

export const DURATION_HINT = "milliseconds, Infinity, or text such as '250ms', '30s' or '2m'"

const UNITS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 }

/** The milliseconds that `value` stands for, or undefined if it is no duration. */
export function readDuration(value: unknown): number | undefined {
  if (typeof value === 'number') return value >= 0 ? value : undefined
  if (typeof value !== 'string') return undefined
  if (value === 'Infinity') return Infinity
  const match = /^\s*(\d+(?:\.\d+)?)\s*(ms|s|m|h)?\s*$/.exec(value)
  return match ? Number(match[1]) * (UNITS[match[2] ?? 'ms'] as number) : undefined
}

/** Like `readDuration`, but throws an error that names `what`. */
export function toMilliseconds(value: unknown, what: string): number {
  const milliseconds = readDuration(value)
  if (milliseconds !== undefined) return milliseconds
  const shown = typeof value === 'string' ? JSON.stringify(value) : String(value)
  throw new TypeError(`${what}: ${shown} is not a duration. Use ${DURATION_HINT}.`)
}

export function formatDuration(milliseconds: number): string {
  if (milliseconds === Infinity) return 'no limit'
  if (milliseconds < 999.5) return `${Math.round(milliseconds)} ms`
  if (milliseconds < 59_950) return `${Number((milliseconds / 1000).toFixed(1))} s`
  const seconds = Math.round(milliseconds / 1000)
  const [large, small] =
    seconds < 3600
      ? [`${Math.floor(seconds / 60)} min`, `${seconds % 60} s`]
      : [`${Math.floor(seconds / 3600)} h`, `${Math.floor(seconds / 60) % 60} min`]
  return small.startsWith('0') ? large : `${large} ${small}`
}

/** Colours for a terminal, or none, and each outcome's sign. */
import type { Outcome } from '../../base/model/events'

/** The ANSI codes that start and end each colour. */
const CODES = { red: [31, 39], green: [32, 39], yellow: [33, 39], cyan: [36, 39], dim: [2, 22], bold: [1, 22] }

export type Colors = Record<keyof typeof CODES, (text: string) => string>

export function colorsBy(style: (name: keyof Colors) => (text: string) => string): Colors {
  return Object.fromEntries(Object.keys(CODES).map((name) => [name, style(name as keyof Colors)])) as Colors
}

export function createColors(color: boolean): Colors {
  return colorsBy((name) => (text) => (color && text ? `\x1b[${CODES[name][0]}m${text}\x1b[${CODES[name][1]}m` : text))
}

export const NO_COLORS = createColors(false)

export function outcomeMarks({ green, yellow, red, dim }: Colors): Record<Outcome, string> {
  return {
    passed: green('✓'),
    flaky: yellow('~'),
    failed: red('✗'),
    broken: red('!'),
    skipped: dim('-'),
    notRun: dim('?'),
  }
}

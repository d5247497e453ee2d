/** Colours for a terminal, or none, and each outcome's sign. */
import type { Outcome } from '../../base/model/events'
export type Colors = Record<'red' | 'green' | 'yellow' | 'cyan' | 'dim' | 'bold', (text: string) => string>

export function createColors(color: boolean): Colors {
  const style = (open: number, close: number) => (text: string) =>
    color && text !== '' ? `\x1b[${open}m${text}\x1b[${close}m` : text
  return {
    red: style(31, 39),
    green: style(32, 39),
    yellow: style(33, 39),
    cyan: style(36, 39),
    dim: style(2, 22),
    bold: style(1, 22),
  }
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

/** The sign and colour of each outcome. */
import type { Outcome } from '../../../base/model/events'
import type { Colors } from '../../text/colors'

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

/** Writes the shell command that runs one test again. */
import type { RunInfo, TestInfo } from '../../model/events'
import { quoteWord } from '../../os/shell-words'

export function rerunCommand(test: TestInfo, info: RunInfo): string {
  return [...info.command, test.repeatOf ?? test.id].map(quoteWord).join(' ')
}

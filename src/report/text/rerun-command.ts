/** Writes the shell command that runs one test again. */
import type { RunInfo, TestInfo } from '../../base/model/events'
import { quoteWord } from '../../base/os/shell-words'

export function rerunCommand(test: TestInfo, info: RunInfo): string {
  return [...info.command, test.repeatOf ?? test.id].map(quoteWord).join(' ')
}

/** `staf graph`: prints the plan, with dependencies and locks. */

import { UsageError, unknownName } from '../../../base/errors/usage-error'
import type { ProcessGuard } from '../../../core/guard/process-guard'
import { drawPlan, GRAPH_FORMATS } from '../../../report/formats/plan-graph'
import type { Arguments } from '../arguments'
import { previewPlan } from '../preview'

export async function graphCommand(args: Arguments, guard: ProcessGuard): Promise<number> {
  const given = args.flags.format?.at(-1) ?? 'dot'
  const format = GRAPH_FORMATS.find((known) => known === given)
  if (!format) throw new UsageError(`--format: ${unknownName('format', given, GRAPH_FORMATS)}`)
  const { run, tests, exitCode } = await previewPlan(args, guard)
  if (tests.length > 0 || exitCode === 0) guard.terminal.write(drawPlan(tests, run.config, format))
  return exitCode
}

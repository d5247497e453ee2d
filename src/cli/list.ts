/** `staf list`: shows what would run, in order, with properties. */
import { describeTest } from '../discover/roster'
import type { ProcessGuard } from '../executors/process-guard'
import type { TestInfo } from '../model/events'
import { maskDeeply } from '../model/mask'
import { showValue } from '../model/to-json'
import { oneLine } from '../report/plain-text'
import { count } from '../report/verdict'
import type { Arguments } from './arguments'
import { previewPlan } from './preview'

export async function listCommand(args: Arguments, guard: ProcessGuard): Promise<number> {
  const { config, tests, exitCode } = await previewPlan(args, guard)
  const infos = maskDeeply(tests.map(describeTest), config.mask)
  const files = new Set(infos.map(({ file }) => file))
  const lines = args.flags.json
    ? [JSON.stringify({ tests: infos }, null, 2)]
    : [...infos.map(lineOf), '', `${count(infos.length, 'test')} in ${count(files.size, 'file')}`]
  guard.terminal.write(`${lines.join('\n')}\n`)
  return exitCode
}

function lineOf({ id, properties }: TestInfo): string {
  const { testName, testClassName, tags, ...others } = properties
  const marks = [
    ...[tags ?? []].flat().map((tag) => `@${String(tag).replace(/^@/, '')}`),
    ...Object.entries(others).map(([key, value]) => (value === true ? key : `${key}=${showValue(value, 80)}`)),
  ]
  return [id, ...marks].map((text) => oneLine(text)).join('  ')
}

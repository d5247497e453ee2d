/** `staf list`: shows what would run, in order, with properties. */

import type { TestDefinition } from '../../../base/model/definition'
import type { TestInfo } from '../../../base/model/events'
import type { TestList } from '../../../base/model/test-list'
import { maskDeeply } from '../../../base/values/mask'
import { oneLine, plural } from '../../../base/values/plain-text'
import { showValue } from '../../../base/values/to-json'
import { toTest } from '../../../core/attempt/to-test'
import { describeTest } from '../../../core/discover/test-registry'
import type { ProcessGuard } from '../../../core/guard/process-guard'
import { describeMarked } from '../../../core/run/planning'
import type { Arguments } from '../arguments'
import { previewPlan } from '../preview'

export async function listCommand(args: Arguments, guard: ProcessGuard): Promise<number> {
  const { run, tests, forbidden = [], exitCode } = await previewPlan(args, guard)
  const { config, ids } = run
  const { errors, warnings } = run.events.record
  const asStored = (test: TestInfo): TestInfo => maskDeeply(ids.inTest(test), config.mask)
  const infos = describeMarked(tests, run).map(asStored)
  const { root, env, environments, projects } = config
  const list: TestList = {
    tests: infos,
    errors,
    warnings,
    config: {
      root,
      env,
      environments,
      projects: projects.map(({ name }) => name),
      vars: maskDeeply(args.flags.var ?? [], config.mask),
    },
  }
  if (args.client) {
    const kept = [...forbidden].map((definition) =>
      describeTest({ ...definition, definition, test: toTest(definition) }),
    )
    if (kept.length > 0) list.forbidden = kept.map(asStored)
    const { describeProject } = await import('../../watch/layout')
    args.client({ type: 'projectDescribed', project: describeProject(config, args.words) })
    const suites = Object.fromEntries(tests.map((test, index) => [infos[index]?.id, suitesOf(test.definition)]))
    args.client({ ...list, suites: maskDeeply(suites, config.mask) })
    return exitCode
  }
  const files = new Set(infos.map(({ file }) => file))
  const lines = args.flags.json
    ? [JSON.stringify({ tests: infos }, null, 2)]
    : [...infos.map(lineOf), '', `${plural(infos.length, 'test')} in ${plural(files.size, 'file')}`]
  guard.terminal.write(`${lines.join('\n')}\n`)
  return exitCode
}

/** The suites that stand for a whole file are left out. */
function suitesOf({ suites, className }: TestDefinition): NonNullable<TestList['suites']>[string] {
  return suites.flatMap(({ name, span }) =>
    `${className} > `.startsWith(`${name} > `) ? { name, line: span?.[0] } : [],
  )
}

function lineOf({ id, properties }: TestInfo): string {
  const { testName, testClassName, tags, ...others } = properties
  const marks = [
    ...[tags ?? []].flat().map((tag) => `@${String(tag).replace(/^@/, '')}`),
    ...Object.entries(others).map(([key, value]) => (value === true ? key : `${key}=${showValue(value, 80)}`)),
  ]
  return [id, ...marks].map((text) => oneLine(text)).join('  ')
}

/** `staf races`: finds the tests that fail when one of their requests is late. Only the experiments load the config. */
import { UsageError } from '../../../base/errors/usage-error'
import { plural } from '../../../base/values/plain-text'
import type { ProcessGuard } from '../../../core/guard/process-guard'
import { findRaces } from '../../diagnose/races'
import { diagnosisText } from '../../diagnose/text'
import type { Arguments } from '../arguments'
import { CONFIG_NAME, withinBudget } from './diagnose'

/** They choose the tests. Every other flag of a run goes to each experiment. */
const CHOOSING = ['filter', 'grep', 'project', 'changed']
const OWN = ['budget', 'json', 'timeout']

export async function racesCommand(args: Arguments, guard: ProcessGuard): Promise<number> {
  const config = args.flags.config ? undefined : args.words.find((word) => CONFIG_NAME.test(word))
  const flags = config ? { ...args.flags, config: [config] } : args.flags
  const asWords = (isWanted: (name: string) => boolean): string[] =>
    Object.entries(flags).flatMap(([name, values = []]) =>
      isWanted(name) ? values.map((each) => (each ? `--${name}=${each}` : `--${name}`)) : [],
    )
  const choice = [...args.words.filter((word) => word !== config), ...asWords((name) => CHOOSING.includes(name))]
  const others = asWords((name) => !CHOOSING.includes(name) && !OWN.includes(name))
  const { tests, exitCode } = await withinBudget(args, guard, (settings) =>
    findRaces({ ...settings, flags: others }, choice),
  )
  if (tests?.length === 0 && !flags.changed)
    throw new UsageError('No test was chosen. Check the paths and the filters.')

  const [races = [], unknown = []] = ['timing', 'unknown'].map((wanted) =>
    tests?.filter(({ cause }) => cause === wanted),
  )
  const found = races.length > 0 ? plural(races.length, 'race') : 'No race'
  const open = unknown.length > 0 ? `, of which ${unknown.length} could not be searched fully` : ''
  const partly = tests?.filter(({ cause, untried }) => cause === 'none' && untried?.length) ?? []
  const verdicts = [...partly, ...unknown, ...races].map(diagnosisText)
  if (!tests && !args.flags.json) guard.terminal.write('The search ended before the tests were listed.\n')
  else if (tests && !args.flags.json)
    guard.terminal.write(`\n${[...verdicts, `${found} found in ${plural(tests.length, 'test')}${open}.`].join('\n')}\n`)
  return exitCode || Number(races.length > 0)
}

/** Gates: `--gate NAME` judges the run by rules about its results, in place of "no test fails". */
import * as v from 'valibot'
import { isInteger, object, optional, record } from '../../../config/checks'
import { UsageError } from '../../base/errors/usage-error'
import type { GateRule } from '../../base/model/events'
import { REPORTING } from '../../base/model/flags'
import type { Feature } from '../../core/run/feature'

declare module '../../../config/types' {
  interface Settings {
    /** By name, for `--gate`. */
    gates?: Record<string, readonly GateRule[]>
  }
}

const count = optional((value) => isInteger(value, 0), 'a whole number')
const rule = object('gates', {
  filter: optional((value) => typeof value === 'string', 'a filter as text'),
  minPassRate: optional(
    (rate) => typeof rate === 'number' && rate >= 0 && rate <= 1,
    'a number from 0 to 1, such as 0.95',
  ),
  minTests: count,
  maxNew: count,
})
const expected = 'expected an array of one or more rules, such as [{ minPassRate: 0.95 }]'
const rules = v.pipe(v.array(rule, expected), v.minLength(1, expected))

/** @internal */
export const gates: Feature = {
  keys: {
    gates: v.optional(record(rules, 'an object of gates by name')),
  },
  flags: {
    gate: { value: 'NAME', commands: REPORTING, help: 'judge the run by the rules of this gate of the config' },
  },
  readFlags({ gate, shard }) {
    if (gate && shard)
      throw new UsageError(
        '--gate judges a whole run, so it cannot be used with --shard. Use: staf report JOURNALS --gate NAME',
      )
  },
  async join({ config, flags, events }) {
    const { gates: declared } = config.settings
    if (!declared && !flags.gate) return undefined
    const { chooseGate, judgeByGate } = await import('./gate')
    const { info } = events.record
    info.gates = declared
    info.gate = chooseGate(info, flags.gate, config.name)
    return { gate: judgeByGate }
  },
}

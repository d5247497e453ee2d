/** Warns of a `browserName` or `baseURL` that looks like an option, but is a value of the suite's and changes no page. */

import { strictWarning } from '../../base/globals/strict-warnings'
import { type ClassFixtures, rowOf } from '../../base/model/definition'
import type { Attempt } from '../../core/attempt/attempt'
import type { Fixtures } from '../../core/attempt/fixtures/fixture'
import { BROWSER_NAMES } from './options'

const NAMES = ['browserName', 'baseURL'] as const

type Values = Partial<Record<(typeof NAMES)[number], unknown>>

/** Only plain values count, since building a fixture that no test asks for could have effects. */
export function configuredValues(declared: Fixtures): Values {
  return Object.fromEntries(NAMES.map((name) => [name, declared.get(name)?.value]))
}

/** `actual` is what the attempt's context has. */
export function warnOfUnusedValues({ definition }: Attempt, configured: Values, actual: Values): void {
  const { fixtures, file, line } = definition
  const own: Values = Object.assign({}, configured, ...layersOf(fixtures), rowOf(definition))
  for (const name of NAMES) {
    const value = own[name]
    const looksLikeOption =
      name === 'baseURL' ? typeof value === 'string' : BROWSER_NAMES.some((each) => each === value)
    if (!looksLikeOption || actual[name] === undefined || value === actual[name]) continue
    const isConfigs = value === configured[name]
    const place = isConfigs ? "The config's fixture" : `${file}:${line}:`
    const fix = `Write browserOptions: { ${name}: '${value}' }, or give the value another name.`
    strictWarning(`${place} "${name}" is ${value}, but the page uses ${actual[name]}. ${fix}`, isConfigs ? '' : file)
  }
}

function layersOf(fixtures: ClassFixtures | undefined): object[] {
  return fixtures ? [...layersOf(fixtures.base), ...fixtures.layers] : []
}

/** Holds each test's properties to the rules that the config declares. */
import { runError } from '../../base/errors/error-record'
import { editDistance } from '../../base/errors/usage-error'
import type { PropertyRule } from '../../base/model/declared-properties'
import { qualifiedName, type TestDefinition } from '../../base/model/definition'
import { plural } from '../../base/values/plain-text'
import { showValue } from '../../base/values/to-json'
import type { RunControl } from '../../core/dispatch/run-control'
import { PlanError } from '../../core/plan/dependencies'
import { plainTag } from '../../core/plan/filter/values'

const MAX_REPORTED = 50
const MAX_LISTED = 12

/** Reports each broken rule, and then throws a `PlanError`. */
export function checkTests(
  tests: readonly TestDefinition[],
  rules: Record<string, PropertyRule>,
  control: RunControl,
): undefined {
  // Rows and projects repeat one line's mistake.
  const errors = new Map<string, PlanError>()
  for (const test of tests) {
    for (const problem of Object.entries(rules).flatMap(([name, rule]) => problemsOf(test, name, rule))) {
      const place = `${test.file}:${test.line}`
      if (!errors.has(place + problem))
        errors.set(place + problem, new PlanError(`${place}: ${qualifiedName(test)} ${problem}`, test.file))
    }
  }
  const reported = [...errors.values()].slice(0, MAX_REPORTED)
  const last = reported.pop()
  if (!last) return
  for (const { name, message, file } of reported) control.reportError(runError(name, message, file))
  if (errors.size > MAX_REPORTED)
    last.message += `\nNot shown: ${plural(errors.size - MAX_REPORTED, 'more mistake')} of this kind.`
  throw last
}

function problemsOf({ properties, each }: TestDefinition, name: string, rule: PropertyRule): string[] {
  const { values, pattern, required } = rule
  const given: unknown = Object.hasOwn(properties, name) ? properties[name] : undefined
  const members = (Array.isArray(given) || given instanceof Set ? [...given] : [given]).filter(
    (value) => (value ?? '') !== '',
  )
  // Rows that are not known may set it.
  const lacksRows = each?.kind === 'template' || each?.kind === 'failed'
  if (members.length === 0 && required && !lacksRows) {
    const near = Object.keys(properties).find(
      (key) => key !== name && editDistance(key.toLowerCase(), name.toLowerCase()) < 3,
    )
    return [
      `lacks the required property "${name}".${near ? ` Is "${near}" a misspelling of it?` : ''}${allowedBy(rule)}`,
    ]
  }
  // As in filters, a tag's letter case and its @ do not matter.
  const isSame = (a: unknown, b: unknown): boolean =>
    name === 'tags' ? plainTag(String(a)) === plainTag(String(b)) : a === b
  const isAllowed = (value: unknown): boolean =>
    (values?.some((allowed) => isSame(allowed, value)) ?? !pattern) ||
    (pattern !== undefined && typeof value !== 'object' && String(value).search(pattern) >= 0)
  return members.flatMap((value) => {
    if (isAllowed(value)) return []
    const what = name === 'tags' ? `the tag ${showValue(value)}` : `${showValue(value)} as its "${name}"`
    const hint = values ? ` The nearest allowed value is ${showValue(nearestValue(value, values))}.` : ''
    return `has ${what}, which the config's properties do not allow.${hint}${allowedBy(rule)}`
  })
}

function allowedBy({ values = [], pattern }: PropertyRule): string {
  const listed = values.length > MAX_LISTED ? [] : values.map((value) => showValue(value))
  const all = [...listed, ...(pattern ? [`what matches ${pattern}`] : [])]
  return all.length > 0 ? ` Allowed: ${all.join(', ')}.` : ''
}

function nearestValue(value: unknown, values: readonly unknown[]): unknown {
  const text = (typeof value === 'string' ? value : showValue(value)).slice(0, 200).toLowerCase()
  const distanceTo = (allowed: unknown): number =>
    typeof allowed === 'number' && !Number.isNaN(Number(text))
      ? Math.abs(allowed - Number(text))
      : editDistance(text, String(allowed).toLowerCase())
  return values.reduce((best, allowed) => (distanceTo(allowed) < distanceTo(best) ? allowed : best))
}

/** Chooses tests by their tags and properties. */

import { didYouMean, UsageError } from '../../../base/errors/usage-error'
import type { Properties } from '../../../base/values/properties'
import { type Condition, type Expression, type OrderOperator, parseExpression } from './parser'
import { compareValues, equals, plainTag, type Scalar, valuesOf } from './values'

export interface Filter {
  matches(properties: Record<string, unknown>): boolean
  /** The tags, properties and values that the filter names and no test has. */
  unknownTerms(all: Iterable<Record<string, unknown>>): UnknownTerm[]
  /** Their messages. */
  warnings(all: Iterable<Record<string, unknown>>): string[]
}

export interface UnknownTerm {
  text: string
  ignoresCase?: true
  message: string
}

type Check = (properties: Properties) => boolean

/** Throws a `UsageError` that points at the mistake. An empty filter matches every test. `where` starts the message. */
export function parseFilter(text: string, where?: string): Filter {
  let expression: Expression
  try {
    expression = parseExpression(text)
  } catch (error) {
    throw where === undefined ? error : new UsageError(`${where}: ${(error as Error).message}`)
  }
  const unknownIn: Filter['unknownTerms'] = (all) => unknownTerms(conditionsOf(expression), all)
  return {
    matches: toCheck(expression),
    unknownTerms: unknownIn,
    warnings: (all) => unknownIn(all).map(({ message }) => message),
  }
}

const ORDER_CHECKS: Record<OrderOperator, (difference: number) => boolean> = {
  '<': (difference) => difference < 0,
  '<=': (difference) => difference <= 0,
  '>': (difference) => difference > 0,
  '>=': (difference) => difference >= 0,
}

function toCheck(expression: Expression): Check {
  switch (expression.kind) {
    case 'all':
    case 'any': {
      const checks = expression.parts.map(toCheck)
      return (properties) => checks[expression.kind === 'all' ? 'every' : 'some']((check) => check(properties))
    }
    case 'not': {
      const check = toCheck(expression.part)
      return (properties) => !check(properties)
    }
    case 'word': {
      const tagged = hasTag([expression.name])
      const name = withoutAt(expression.name)
      return (properties) => tagged(properties) || valuesOf(properties, name).includes(true)
    }
    case 'oneOf': {
      const { name, values } = expression
      if (name === 'tags') return hasTag(values)
      return (properties) => valuesOf(properties, name).some((value) => values.some((text) => equals(value, text)))
    }
    case 'order': {
      const { name, order, value: text } = expression
      return (properties) => valuesOf(properties, name).some((value) => ORDER_CHECKS[order](compareValues(value, text)))
    }
    case 'match':
      return (properties) => valuesOf(properties, expression.name).some((value) => expression.pattern.test(`${value}`))
  }
}

function hasTag(names: string[]): Check {
  const wanted = new Set(names.map(plainTag))
  return (properties) => valuesOf(properties, 'tags').some((tag) => wanted.has(plainTag(tag)))
}

function withoutAt(name: string): string {
  return name.replace(/^@/, '')
}

function conditionsOf(expression: Expression): Condition[] {
  if ('parts' in expression) return expression.parts.flatMap(conditionsOf)
  return expression.kind === 'not' ? conditionsOf(expression.part) : [expression]
}

function unknownTerms(conditions: Condition[], all: Iterable<Properties>): UnknownTerm[] {
  const tags = new Set<string>()
  const keys = new Set<string>()
  const values = new Map(conditions.map(({ name }) => [withoutAt(name), new Set<Scalar>()]))
  for (const properties of all) {
    for (const tag of valuesOf(properties, 'tags')) tags.add(plainTag(tag))
    for (const key of Object.keys(properties)) {
      keys.add(key)
      const known = values.get(key)
      if (known) for (const value of valuesOf(properties, key)) known.add(value)
    }
  }
  const tagTerm = (tag: string, message: string): UnknownTerm => ({ text: withoutAt(tag), ignoresCase: true, message })
  const check = (condition: Condition): UnknownTerm[] => {
    const { name } = condition
    const known = [...(values.get(withoutAt(name)) ?? [])]
    if (condition.kind === 'word') {
      const word = withoutAt(name)
      if (tags.has(plainTag(name)) || known.some((value) => typeof value === 'boolean')) return []
      const message = keys.has(word)
        ? `No test has the tag "${name}". To compare the property, write: ${word} = VALUE.`
        : `No test has the tag or property "${name}".${didYouMean(word, [...tags, ...keys])}`
      return [tagTerm(name, message)]
    }
    if (condition.kind === 'oneOf' && name === 'tags') {
      const unknown = condition.values.filter((tag) => !tags.has(plainTag(tag)))
      return unknown.map((tag) => tagTerm(tag, `No test has the tag "${tag}".${didYouMean(withoutAt(tag), tags)}`))
    }
    if (!keys.has(name))
      return [{ text: name, message: `No test has the property "${name}".${didYouMean(name, keys)}` }]
    const hint = (text: string): string => didYouMean(text, known.map(String))
    if (condition.kind === 'order' && known.every((value) => Number.isNaN(compareValues(value, condition.value)))) {
      return [{ text: name, message: `No test's "${name}" can be compared with "${condition.value}".` }]
    }
    // That no test has a certain number, true or false is no sign of a misspelling.
    const words =
      condition.kind === 'oneOf' ? condition.values.filter((text) => !/^([\d.]+|true|false)$/.test(text)) : []
    const unknown = words.filter((text) => !known.some((value) => equals(value, text)))
    return unknown.map((text) => ({ text, message: `No test has "${text}" as its "${name}".${hint(text)}` }))
  }
  return [...new Map(conditions.flatMap(check).map((term) => [term.message, term])).values()]
}

/** Chooses tests by their tags and properties. */
import { didYouMean } from '../model/suggest'
import { type Condition, type Expression, type Order, parseExpression } from './filter-parser'
import { compare, equals, type Properties, plainTag, valuesOf } from './filter-values'

export interface Filter {
  matches(properties: Record<string, unknown>): boolean
  /** One message for each tag or property that the filter names and no test has. */
  warnings(all: Iterable<Record<string, unknown>>): string[]
}

type Check = (properties: Properties) => boolean

/** Throws a `UsageError` that points at the mistake. An empty filter matches every test. */
export function parseFilter(text: string): Filter {
  const expression = parseExpression(text)
  return { matches: toCheck(expression), warnings: (all) => unknownNames(conditionsOf(expression), all) }
}

const HOLDS: Record<Order, (difference: number) => boolean> = {
  '<': (difference) => difference < 0,
  '<=': (difference) => difference <= 0,
  '>': (difference) => difference > 0,
  '>=': (difference) => difference >= 0,
}

function toCheck(expression: Expression): Check {
  switch (expression.kind) {
    case 'all': {
      const checks = expression.parts.map(toCheck)
      return (properties) => checks.every((check) => check(properties))
    }
    case 'any': {
      const checks = expression.parts.map(toCheck)
      return (properties) => checks.some((check) => check(properties))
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
      return (properties) => valuesOf(properties, name).some((value) => HOLDS[order](compare(value, text)))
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

function unknownNames(conditions: Condition[], all: Iterable<Properties>): string[] {
  const tags = new Set<string>()
  const keys = new Set<string>()
  const words = new Set(conditions.filter(({ kind }) => kind === 'word').map(({ name }) => withoutAt(name)))
  const flags = new Set<string>()
  for (const properties of all) {
    for (const tag of valuesOf(properties, 'tags')) tags.add(plainTag(tag))
    for (const key of Object.keys(properties)) {
      keys.add(key)
      if (words.has(key) && valuesOf(properties, key).some((value) => typeof value === 'boolean')) flags.add(key)
    }
  }
  const warn = (condition: Condition): string[] => {
    const { name } = condition
    if (condition.kind === 'word') {
      const word = withoutAt(name)
      if (tags.has(plainTag(name)) || flags.has(word)) return []
      if (keys.has(word)) return [`No test has the tag "${name}". To compare the property, write: ${word} = VALUE.`]
      return [`No test has the tag or property "${name}".${didYouMean(word, [...tags, ...keys])}`]
    }
    if (condition.kind === 'oneOf' && name === 'tags') {
      const unknown = condition.values.filter((tag) => !tags.has(plainTag(tag)))
      return unknown.map((tag) => `No test has the tag "${tag}".${didYouMean(withoutAt(tag), tags)}`)
    }
    return keys.has(name) ? [] : [`No test has the property "${name}".${didYouMean(name, keys)}`]
  }
  return [...new Set(conditions.flatMap(warn))]
}

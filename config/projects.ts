/** Checks a config's `projects`, and merges each into the environment. */
import { UsageError, unknownName } from '../src/base/errors/usage-error'
import type { Vars } from '../src/base/model/test'
import { describeType, isPlainObject } from '../src/base/values/type-checks'
import { findCircle } from '../src/core/plan/project-order'
import { isInteger, isText, optional } from './checks'
import { merge } from './environment'
import type { ConfigFeature } from './feature'
import { checkSettings } from './schema'
import { PROJECT_KEYS, type ProjectOptions, type Settings } from './types'

export interface ProjectSettings {
  name: string
  /** What the project itself sets. */
  own: ProjectOptions
  /** The whole config, as it is for this project. */
  settings: Settings
  /** Starts a message about it. */
  where: string
}

/** A name ends its tests' ids, where `@`, `#` and `::` have a meaning. */
const VALID_NAME = /^(?!\s)(?:(?!::)[^@#\p{Cc}])+(?<!\s)$/u

const ORDER_KEYS = {
  dependencies: optional((value) => Array.isArray(value) && value.every(isText), "an array of projects' names"),
  teardown: optional(isText, "a project's name"),
  threadCount: optional((value) => isInteger(value, 1), 'a whole number, 1 or more'),
}

export function readProjects(
  settings: Settings,
  configName: string,
  features: readonly ConfigFeature[],
): ProjectSettings[] {
  const keys = Object.assign({ ...ORDER_KEYS }, ...features.map(({ projectKeys }) => projectKeys))
  const declared = Object.entries(settings.projects ?? {})
  const projects = declared.flatMap(([name, given]) => {
    if (given === false) return []
    const where = `${configName}: projects.${name}`
    const own = checkProject(name, given, where, { keys })
    const { teardown, threadCount, ...merged } = own
    return { name, own, where, settings: merge({ ...settings }, merged) }
  })
  if (declared.length > 0 && projects.length === 0) {
    throw new UsageError(`${configName}: projects: each one is false, so no test can run. Keep at least one.`)
  }
  checkOrder(
    projects,
    configName,
    declared.map(([name]) => name),
  )
  return projects
}

function checkOrder(projects: ProjectSettings[], configName: string, declared: string[]): void {
  const ordered = projects.map(({ name, own: { dependencies = [], teardown } }) => ({ name, dependencies, teardown }))
  const known = ordered.map(({ name }) => name)
  for (const { name, dependencies, teardown } of ordered) {
    const missing = [...dependencies, teardown ?? name].find((each) => !known.includes(each))
    if (missing === undefined) continue
    const problem = declared.includes(missing)
      ? `"${missing}" is false in this environment. Take it out here too.`
      : unknownName('project', missing, known)
    throw new UsageError(
      `${configName}: projects.${name}.${missing === teardown ? 'teardown' : 'dependencies'}: ${problem}`,
    )
  }
  const own = ordered.find(({ name, teardown }) => name === teardown)?.name
  const circle = own ? [own, own] : findCircle(ordered)
  if (circle)
    throw new UsageError(
      `${configName}: projects: these wait for each other in a cycle: ${circle.join(' -> ')}. Check their dependencies and teardown.`,
    )
}

function checkProject(name: string, given: unknown, where: string, added: ConfigFeature): ProjectOptions {
  const refuse = (problem: string): UsageError => new UsageError(`${where}: ${problem}`)
  if (!VALID_NAME.test(name)) {
    throw refuse('a name cannot be empty, hold "@", "#" or "::", or start or end with a space. Rename the project.')
  }
  if (!isPlainObject(given)) throw refuse(`expected an object or false, but got ${describeType(given)}.`)
  const known = [...PROJECT_KEYS, ...Object.keys(added.keys ?? {})]
  const unknown = Object.keys(given).find((key) => !known.includes(key))
  if (unknown !== undefined) throw refuse(unknownName('key', unknown, known))
  if (isPlainObject(given.retries) && given.retries.budget !== undefined) {
    throw refuse("retries.budget holds for the whole run. Set it in the config's own retries.")
  }
  // A key that is undefined leaves the environment's value in place.
  const own = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined))
  checkSettings(own, where, [added])
  return own
}

/** Call it when the vars are needed, since `setup` may have changed the run's. */
export function projectVars(runVars: Vars, own: Vars | undefined): Vars {
  if (!own) return runVars
  const merged = merge(runVars, own)
  // Descriptors, since a worker has a getter that throws in place of a value that could not be sent to it.
  const vars: Vars = Object.create(Object.getPrototypeOf(runVars))
  for (const [key, field] of Object.entries(Object.getOwnPropertyDescriptors(runVars))) {
    if (!Object.hasOwn(own, key)) Object.defineProperty(vars, key, field)
  }
  for (const key of Object.keys(own)) vars[key] = merged[key]
  return vars
}

/** The names that the config's fixtures may ask for although only a project provides them. */
export function namesFromProjects({ projects = {} }: Settings): string[] {
  return Object.values(projects).flatMap((project) => ['project', ...Object.keys(Object(project).fixtures ?? {})])
}

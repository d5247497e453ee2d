/** `--var KEY=VALUE`: sets one of `vars`, over every environment and project. */
import { UsageError } from '../src/base/errors/usage-error'
import { describeType, isPlainObject } from '../src/base/values/type-checks'
import { caseMistakes } from './environment'
import type { ConfigFeature } from './feature'
import type { Settings } from './types'

type Tree = Record<string, unknown>

/** Changes `settings`, but none of the objects in it. Returns warnings, which `strict` makes errors. */
export function applyVarFlags(
  settings: Settings,
  assignments: readonly string[],
  features: readonly ConfigFeature[] = [],
): string[] {
  return assignments.flatMap((assignment) => {
    const [, key, given = ''] = /^((?:[^.=]+\.)*[^.=]+)=(.*)$/s.exec(assignment) ?? []
    if (!key) throw new UsageError(`--var: expected KEY=VALUE, such as locale=de, but got "${assignment}".`)
    const refuse = (problem: string): UsageError => new UsageError(`--var ${key}: ${problem}`)
    const { vars = {}, projects = {}, secrets = [] } = settings
    // A journal, and so a printed command, holds a secret only by its name.
    const text = given.replace(/\[secret ([^\]]+)]/g, (label, name: string) => {
      if (secrets.includes(name) && !process.env[name]) throw refuse(`the secret ${name} has no value. Set it.`)
      return secrets.includes(name) ? (process.env[name] as string) : label
    })
    const path = Object.hasOwn(vars, key) ? [key] : key.split('.')
    const at = (tree: unknown): unknown =>
      path.reduce((value, name) => (Object.hasOwn(Object(value), name) ? Object(value)[name] : undefined), tree)
    const owners = Object.entries(projects).filter(([, project]) =>
      Object.hasOwn(Object(project).vars ?? {}, path[0] as string),
    )
    const old = [vars, ...owners.map(([, project]) => Object(project).vars)]
      .map(at)
      .find((value) => value !== undefined)
    const value = convert(text, old, refuse)
    const set = (tree: unknown): Tree => setAt(tree, path, value, refuse) as Tree
    settings.vars = set(vars)
    for (const [name, project] of owners)
      settings.projects = { ...settings.projects, [name]: { ...project, vars: set(Object(project).vars) } }
    const ignored = features.flatMap((feature) => feature.checkVarFlag?.(settings, { key, value, old }) ?? [])
    return [...caseMistakes(vars, setAt({}, path, value, refuse), '--var'), ...ignored]
  })
}

function convert(text: string, old: unknown, refuse: (problem: string) => Error): unknown {
  if (typeof old === 'number') {
    if (text.trim() !== '' && !Number.isNaN(Number(text))) return Number(text)
    throw refuse(`expected a number, as in the config, but got "${text}".`)
  }
  if (typeof old !== 'boolean') return text
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true'
  throw refuse(`expected true or false, as in the config, but got "${text}".`)
}

function setAt(tree: unknown, [name, ...rest]: string[], value: unknown, refuse: (problem: string) => Error): unknown {
  if (name === undefined) return value
  const holder = tree ?? {}
  const isItem = Array.isArray(holder) && /^\d+$/.test(name) && Number(name) <= holder.length
  if (name === '__proto__' || !(isItem || isPlainObject(holder)))
    throw refuse(`"${name}" cannot be set in ${describeType(holder)}.`)
  const old = Object.hasOwn(holder, name) ? (holder as Tree)[name] : undefined
  return Object.assign(Array.isArray(holder) ? [...holder] : { ...holder }, { [name]: setAt(old, rest, value, refuse) })
}

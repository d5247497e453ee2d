/** Checks how fixtures depend on each other, before any is built. */
import type { Ask } from '../model/definition'
import { unknownName } from '../model/suggest'
import { type FixtureDefinition, type Fixtures, SCOPES } from './fixture'

export const ALWAYS_PROVIDED: readonly string[] = ['env', 'vars']

export function unknownFixture(chain: readonly string[], known: readonly string[]): string {
  const path = chain.length > 1 ? `${chain.join(' -> ')}: ` : ''
  return `${path}${unknownName('fixture', chain.at(-1) as string, known)}`
}

/**
 * The first cycle, unknown name, or wide scope that uses a narrow one.
 * With `provide` in the config, a test-scoped fixture may ask for names that only an attempt can check.
 */
export function findFixtureMistake(fixtures: Fixtures, hasProvide: boolean): string | undefined {
  const sound = new Set<string>()

  function visit(chain: string[], fixture: FixtureDefinition): string | undefined {
    for (const ask of fixture.asks) {
      const mistake = follow([...chain, ask.name], fixture, ask)
      if (mistake) return mistake
    }
    sound.add(chain.at(-1) as string)
    return undefined
  }

  function follow(chain: string[], user: FixtureDefinition, { name, optional }: Ask): string | undefined {
    const used = fixtures.get(name)
    if (!used) {
      const mayExist = optional || ALWAYS_PROVIDED.includes(name) || (hasProvide && user.scope === 'test')
      return mayExist ? undefined : unknownFixture(chain, [...fixtures.keys()])
    }
    if (chain.indexOf(name) < chain.length - 1) return `${chain.join(' -> ')}: these fixtures form a cycle.`
    if (SCOPES.indexOf(used.scope) < SCOPES.indexOf(user.scope)) {
      const scopes = `"${chain.at(-2)}" has scope ${user.scope}, so it cannot use "${name}", whose scope is ${used.scope}`
      return `${chain.join(' -> ')}: ${scopes}. Give them the same scope.`
    }
    return sound.has(name) ? undefined : visit(chain, used)
  }

  for (const [name, fixture] of fixtures) {
    if (ALWAYS_PROVIDED.includes(name) || name === 'done') return `"${name}" is staf's own name. Rename the fixture.`
    const mistake = visit([name], fixture)
    if (mistake) return mistake
  }
  return undefined
}

/** Whether any of these names leads to a fixture that changes the whole process. */
export function needsProcess(asks: readonly Ask[], fixtures: Fixtures): boolean {
  return asks.some(({ name }) => {
    const fixture = fixtures.get(name)
    return fixture !== undefined && (fixture.needsProcess || needsProcess(fixture.asks, fixtures))
  })
}

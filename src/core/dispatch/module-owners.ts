/**
 * A suite with `beforeAll`, or a serial one, keeps state in its module, which all its copies in a process share.
 * So in each process, one project's copy must end before another's starts.
 */
import { withoutProject } from '../../base/model/definition'
import type { Group, TestState } from './test-state'

/** `group` uses the module state named `key`. */
export interface ModuleClaim {
  key: string
  group: Group
}

export function moduleClaims(
  { planned, groups, scenario }: TestState,
  serial: Group | undefined,
): ModuleClaim[] | undefined {
  const { project, suites, style, scenarioSuite = '' } = planned.definition
  // A `describe` has no instance, so even the copies that `--repeat` makes of a scenario share its variables.
  const own = scenario &&
    style === 'function' && { key: `scenario:${withoutProject(scenarioSuite, project)}`, group: scenario.group }
  if (project === undefined) return own ? [own] : undefined
  const hasHooks = ({ key }: Group): boolean =>
    suites.some((suite) => suite.key === key && suite.beforeAll.length + suite.afterAll.length > 0)
  return groups
    .filter((group) => group === serial || hasHooks(group))
    .map((group) => ({ key: withoutProject(group.key, project), group }))
    .concat(own || [])
}

export class ModuleOwners {
  /** By the claim's key, and then by host. */
  private readonly owners = new Map<string, Map<string, Group>>()

  /** The hosts on which another copy has started and not ended. */
  busyHosts(claims: readonly ModuleClaim[]): string[] {
    return claims.flatMap(({ key, group }) =>
      [...(this.owners.get(key) ?? [])].flatMap(([host, owner]) =>
        owner !== group && owner.open + owner.running > 0 ? [host] : [],
      ),
    )
  }

  take(claims: readonly ModuleClaim[], host: string): void {
    for (const { key, group } of claims) this.owners.set(key, (this.owners.get(key) ?? new Map()).set(host, group))
  }

  /** False if nothing was owned. */
  clear(): boolean {
    const wasOwned = this.owners.size > 0
    this.owners.clear()
    return wasOwned
  }
}

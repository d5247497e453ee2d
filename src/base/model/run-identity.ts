/** Says which run this is, so that no feature takes one run for another. */
import type { RunInfo } from './events'

/** The package, the config, the environment, the choice of tests, and the flags that decide a verdict. */
export type RunIdentity = Pick<
  RunInfo,
  'package' | 'configFile' | 'env' | 'with' | 'vars' | 'chosenBy' | 'failOnFlaky' | 'strict' | 'forbidOnly'
>

export function agreeOn(a: Partial<RunIdentity>, b: Partial<RunIdentity>, ...parts: (keyof RunIdentity)[]): boolean {
  return parts.every((part) => `${a[part]}` === `${b[part]}`)
}

/** Whether a result of one run says anything about the same test in the other. */
export function testSameSystem(a: RunInfo, b: RunInfo): boolean {
  // Journals of earlier releases name no package, and go by the environment alone.
  if (a.package === undefined || b.package === undefined) return agreeOn(a, b, 'env')
  return agreeOn(a, b, 'package', 'configFile', 'env', 'with', 'vars')
}

/** Whether `later` would find every error that `earlier` looks for. */
export function isAsStrict(later: RunIdentity, earlier: RunIdentity): boolean {
  return !(earlier.strict && !later.strict) && !(earlier.forbidOnly && !later.forbidOnly)
}

/** False for the journal that a wrong flag or config leaves, which holds only that error. */
export function couldStart({ command }: RunInfo): boolean {
  return command.length > 0
}

/** The flags that give another command the same `--with` and `--var`. */
export function layerArguments({
  with: names = [],
  vars = [],
}: Partial<Record<'with' | 'vars', string[] | undefined>>): string[] {
  return [...names.flatMap((name) => ['--with', name]), ...vars.flatMap((text) => ['--var', text])]
}

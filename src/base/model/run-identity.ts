/** Says which run this is, so that no feature takes one run for another. */
import type { RunInfo } from './events'

/** The config, the environment, the choice of tests, and the flags that decide a verdict. */
export type RunIdentity = Pick<RunInfo, 'configFile' | 'env' | 'with' | 'vars' | 'chosenBy' | 'failOnFlaky'>

export function agreeOn(a: Partial<RunIdentity>, b: Partial<RunIdentity>, ...parts: (keyof RunIdentity)[]): boolean {
  return parts.every((part) => `${a[part]}` === `${b[part]}`)
}

/** The flags that give another command the same `--with` and `--var`. */
export function layerArguments({
  with: names = [],
  vars = [],
}: Partial<Record<'with' | 'vars', string[] | undefined>>): string[] {
  return [...names.flatMap((name) => ['--with', name]), ...vars.flatMap((text) => ['--var', text])]
}

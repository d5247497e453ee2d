/** What this process was started with, and hands on to its children: environment variables and Node's flags. */
import { IS_WINDOWS } from './system'

const isSwitchedOn = (value = ''): boolean => !['', '0', 'false'].includes(value)

/** Nearly all CI systems set `CI`. Jenkins, TeamCity and Azure set variables of their own. */
export function isCI(): boolean {
  const { CI, JENKINS_URL, TEAMCITY_VERSION, TF_BUILD } = process.env
  return CI === undefined ? Boolean(JENKINS_URL || TEAMCITY_VERSION || TF_BUILD) : isSwitchedOn(CI)
}

/** Whether a debugger may pause the process, in which case no timeout fires. */
export function isDebugging(): boolean {
  if (isPlaywrightDebugging()) return true
  return (
    process.features.inspector && (require('node:inspector') as typeof import('node:inspector')).url() !== undefined
  )
}

/** `--debug` sets this variable too. */
export function isPlaywrightDebugging(): boolean {
  return isSwitchedOn(process.env.PWDEBUG)
}

/** A later layer wins. Names are case-insensitive on Windows, so there `PATH` replaces an earlier `Path`. */
export function mergeVariables<Value>(...layers: (Record<string, Value> | undefined)[]): Record<string, Value> {
  const entries = layers.flatMap((layer) => Object.entries(layer ?? {}))
  const byName = new Map(entries.map((entry) => [IS_WINDOWS ? entry[0].toUpperCase() : entry[0], entry]))
  return Object.fromEntries(byName.values())
}

/** A child that inherited `-e` would run the parent's script instead of its own, and start children forever. */
export function withoutEvalFlags(flags: readonly string[]): string[] {
  const takesScript = (flag = ''): boolean => /^(-e|-p|-pe|--eval|--print)$/.test(flag)
  return flags.filter(
    (flag, index) => !takesScript(flag) && !takesScript(flags[index - 1]) && !/^--(eval|print|input-type)=/.test(flag),
  )
}

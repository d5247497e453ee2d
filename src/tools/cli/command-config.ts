/** Loads the config that the command line names, or else the nearest one. */

import { type ConfigRequest, loadConfig, loadIfConfig } from '../../../config/load'
import type { Overrides, ResolvedConfig } from '../../../config/resolve'
import type { ProcessGuard } from '../../core/guard/process-guard'
import { FEATURES } from '../../features'
import type { Arguments } from './arguments'

export interface LoadedConfig {
  config: ResolvedConfig
  /** The words, without one that named the config. */
  words: string[]
}

/** What the config prints to a piped stdout goes to stderr, or in a run waits until the reporters are open. */
export async function loadCommandConfig(
  { command, flags, words }: Arguments,
  guard: ProcessGuard,
  overrides: Overrides = {},
): Promise<LoadedConfig> {
  const env = flags.env?.at(-1)
  const replacedEnvs = [...new Set(flags.env)].filter((name) => name !== env)
  // Workers get the same overrides.
  Object.assign(overrides, { with: flags.with, vars: flags.var, replacedEnvs })
  const runsNoTest = command === 'flaky' || command === 'report' || (command === 'services' && words[0] !== 'start')
  const isLenient = runsNoTest || 'show-config' in flags
  const request: ConfigRequest = { source: flags.config?.at(-1), env, overrides, features: FEATURES, isLenient }
  if (flags.resume) {
    const { layersToResume } = await import('../../features/reruns/resume')
    request.beforeLayers = async (place, name) => void Object.assign(overrides, layersToResume(place, name, flags))
  }
  if (!guard.terminal.isTTY) guard.output.holdStdout()
  const loaded = await guard.rejectOnStall(findAmong(words, request), 'The config')
  if (command !== 'run') guard.output.flush()
  return loaded
}

async function findAmong(words: string[], request: ConfigRequest): Promise<LoadedConfig> {
  for (const word of request.source === undefined ? words : []) {
    const config = await loadIfConfig(word, request)
    if (config) return { config, words: words.filter((other) => other !== word) }
  }
  return { config: await loadConfig(request), words }
}

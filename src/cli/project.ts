/** Loads the config that the command line means. */
import { type ConfigRequest, loadConfig, loadIfConfig } from '../../config/load'
import type { Overrides, ResolvedConfig } from '../../config/resolve'
import type { ProcessGuard } from '../executors/process-guard'
import type { Arguments } from './arguments'

export interface Project {
  config: ResolvedConfig
  /** The words, without one that named the config. */
  words: string[]
}

export function loadProject(
  { flags, words }: Arguments,
  guard: ProcessGuard,
  overrides: Overrides = {},
): Promise<Project> {
  const request = { source: flags.config?.at(-1), env: flags.env?.at(-1), overrides }
  return guard.guard(findAmong(words, request), 'The config')
}

async function findAmong(words: string[], request: ConfigRequest): Promise<Project> {
  for (const word of request.source === undefined ? words : []) {
    const config = await loadIfConfig(word, request)
    if (config) return { config, words: words.filter((other) => other !== word) }
  }
  return { config: await loadConfig(request), words }
}

/** Reads one config file: scripts through tsx, JSON and YAML as data. */
import { readFileSync } from 'node:fs'
import { basename, relative } from 'node:path'
import { UsageError } from '../src/base/errors/usage-error'
import { decodeText } from '../src/base/values/decode-text'
import { loaderFor } from '../src/core/load/loader'

/** The config's own code threw. `cause` is what it threw. */
export class ConfigLoadError extends Error {}

export async function readConfig(file: string, root: string): Promise<unknown> {
  if (basename(file) === 'package.json') return readPackageKey(file)
  if (file.endsWith('.json')) return readJson(file)
  if (/(\.ya?ml|stafrc)$/.test(file))
    return parseFile(file, 'YAML', (text) => require('cosmiconfig').defaultLoaders['.yaml'](file, text))
  try {
    const { exports } = await loaderFor(root).load(file)
    const isModule = Object(exports).__esModule || Object(exports)[Symbol.toStringTag] === 'Module'
    return await (isModule ? (exports as { default?: unknown }).default : exports)
  } catch (cause) {
    throw new ConfigLoadError(`${displayName(file)} could not be loaded.`, { cause })
  }
}

export const displayName = (file: string): string => relative(process.cwd(), file)

export const readJson = (file: string): unknown => parseFile(file, 'JSON', JSON.parse)

function readPackageKey(file: string): unknown {
  const manifest = Object(readJson(file))
  if ('staf' in manifest) return manifest.staf
  throw new UsageError(`${displayName(file)} has no "staf" key, so it is not a config file.`)
}

function parseFile(file: string, format: string, parse: (text: string) => unknown): unknown {
  const text = decodeText(readFileSync(file), displayName(file))
  try {
    return parse(text)
  } catch (error) {
    const { message } = error as Error
    const position = / at position (\d+)/.exec(message)?.[1]
    const line = position === undefined ? '' : ` (line ${text.slice(0, Number(position)).split('\n').length})`
    throw new UsageError(`${displayName(file)} is not valid ${format}${line}: ${message}`)
  }
}

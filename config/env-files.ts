/** Reads `.env` and `.env.NAME` into the process's environment. */
import { readFileSync, statSync } from 'node:fs'
import Module from 'node:module'
import { join } from 'node:path'
import { privateFunction } from '../src/base/os/node-private-api'
import { decodeText } from '../src/base/values/decode-text'
import { DEFAULT_ENV } from './environment'

export interface EnvFiles {
  env: string
  /** There is a `.env.NAME`, which is enough to make NAME an environment. */
  hasOwnFile: boolean
  /** About lines that are likely misread. */
  warnings: string[]
  /** Removes the variables that were added. */
  undo(): void
}

/** Lists the pipes that were read. A pipe may answer only once, and a child process inherits the values anyway. */
const READ_PIPES = 'STAF_ENV_PIPES'
/** Node reads these before any code runs. */
const READ_AT_START = /^NODE_(EXTRA_CA_CERTS|OPTIONS|USE_SYSTEM_CA|USE_ENV_PROXY|PRESERVE_SYMLINKS)$/

/** Real variables override `.env.NAME`, which overrides `.env`. */
export async function applyEnvFiles(root: string, chosen: string | undefined): Promise<EnvFiles> {
  const warnings: string[] = []
  const pipes: string[] = []
  async function read(name: string): Promise<Record<string, string> | undefined> {
    const file = join(root, name)
    const stats = /[\\/]/.test(name) ? undefined : statSync(file, { throwIfNoEntry: false })
    // `.env` may be a folder, such as a Python virtual environment.
    if (!stats?.isFile() && !stats?.isFIFO()) return undefined
    if (stats.isFIFO() && process.env[READ_PIPES]?.split('\n').includes(file)) return {}
    if (stats.isFIFO()) pipes.push(file)
    const bytes = stats.isFIFO() ? await (await import('./env-pipe')).readEnvPipe(file, name) : readFileSync(file)
    const text = decodeText(bytes, name, mixesEncodings)
    warnings.push(...(await import('./env-mistakes')).findEnvMistakes(text, name))
    return (await import('dotenv')).parse(text)
  }
  const common = await read('.env')
  const env = chosen || process.env.STAF_ENV || common?.STAF_ENV || DEFAULT_ENV
  const own = await read(`.env.${env}`)
  const readPipes = pipes.length > 0 && { [READ_PIPES]: pipes.join('\n') }
  const added = Object.entries({ ...common, ...own, ...readPipes }).filter(([name]) => process.env[name] === undefined)
  for (const [name, value] of added) process.env[name] = value
  for (const [name] of added.filter(([name]) => READ_AT_START.test(name))) {
    const effect = "so it holds in workers and services, but not in staf's own process. Set it in the shell."
    warnings.push(`${own && name in own ? `.env.${env}` : '.env'}: Node reads ${name} only as it starts, ${effect}`)
  }
  const rereadNodePath = (): void => {
    if (added.some(([name]) => name === 'NODE_PATH')) privateFunction(Module, '_initPaths')()
  }
  rereadNodePath()
  const undo = (): void => {
    for (const [name] of added) delete process.env[name]
    rereadNodePath()
  }
  return { env, hasOwnFile: own !== undefined, warnings, undo }
}

/** A file in an old code page is refused. One that mixes encodings, as `echo >>` makes it, is read, and gets a warning. */
function mixesEncodings(text: string, encoding: string): boolean {
  return encoding !== 'utf-8' || /[\0\u0080-\uFFFC]/.test(text)
}

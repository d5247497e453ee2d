/** Reads `.env` and `.env.NAME` into the process's environment. */
import { readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { decodeText } from '../src/model/decode-text'
import { DEFAULT_ENV } from './environment'

export interface EnvFiles {
  env: string
  /** There is a `.env.NAME`, which is enough to make NAME an environment. */
  hasOwnFile: boolean
  /** Takes the variables out again. */
  undo(): void
}

/** Real variables beat `.env.NAME`, which beats `.env`. */
export async function applyEnvFiles(root: string, chosen: string | undefined): Promise<EnvFiles> {
  const common = await readEnvFile(root, '.env')
  const env = chosen || process.env.STAF_ENV || common?.STAF_ENV || DEFAULT_ENV
  const own = await readEnvFile(root, `.env.${env}`)
  const added = Object.entries({ ...common, ...own }).filter(([name]) => process.env[name] === undefined)
  for (const [name, value] of added) process.env[name] = value
  const undo = (): void => {
    for (const [name] of added) delete process.env[name]
  }
  return { env, hasOwnFile: own !== undefined, undo }
}

async function readEnvFile(root: string, name: string): Promise<Record<string, string> | undefined> {
  // Python users keep a folder named .env.
  if (/[\\/]/.test(name) || !statSync(join(root, name), { throwIfNoEntry: false })?.isFile()) return undefined
  const { parse } = await import('dotenv')
  return parse(decodeText(readFileSync(join(root, name)), name))
}

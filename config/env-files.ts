/** Reads `.env` and `.env.NAME` into the process's environment. */
import { readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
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

/** Real variables override `.env.NAME`, which overrides `.env`. */
export async function applyEnvFiles(root: string, chosen: string | undefined): Promise<EnvFiles> {
  const warnings: string[] = []
  const common = await readEnvFile(root, '.env', warnings)
  const env = chosen || process.env.STAF_ENV || common?.STAF_ENV || DEFAULT_ENV
  const own = await readEnvFile(root, `.env.${env}`, warnings)
  const added = Object.entries({ ...common, ...own }).filter(([name]) => process.env[name] === undefined)
  for (const [name, value] of added) process.env[name] = value
  const undo = (): void => {
    for (const [name] of added) delete process.env[name]
  }
  return { env, hasOwnFile: own !== undefined, warnings, undo }
}

async function readEnvFile(
  root: string,
  name: string,
  warnings: string[],
): Promise<Record<string, string> | undefined> {
  // `.env` may be a folder, such as a Python virtual environment.
  if (/[\\/]/.test(name) || !statSync(join(root, name), { throwIfNoEntry: false })?.isFile()) return undefined
  const { parse } = await import('dotenv')
  const { findEnvMistakes } = await import('./env-mistakes')
  const text = decodeText(readFileSync(join(root, name)), name, mixesEncodings)
  warnings.push(...findEnvMistakes(text, name))
  return parse(text)
}

/** A file in an old code page is refused. One that mixes encodings, as `echo >>` makes it, is read, and gets a warning. */
function mixesEncodings(text: string, encoding: string): boolean {
  return encoding !== 'utf-8' || /[\0\u0080-\uFFFC]/.test(text)
}

/** Reads a JSON file that a person saved, and names it if it is wrong. */
import { readFileSync } from 'node:fs'
import { relative } from 'node:path'
import { decodeText } from '../src/model/decode-text'
import { UsageError } from '../src/model/usage-error'

export function readJson(file: string): unknown {
  const name = relative(process.cwd(), file)
  const text = decodeText(readFileSync(file), name)
  try {
    return JSON.parse(text)
  } catch (error) {
    throw new UsageError(`${name} is not valid JSON: ${(error as Error).message}`)
  }
}

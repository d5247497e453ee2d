// Reads staf's own source, for the checks of imports and of public names.
import { existsSync, readFileSync } from 'node:fs'
import { posix } from 'node:path'
import { parse } from '@babel/parser'

export function parseSource(file) {
  const options = { sourceType: 'module', plugins: ['typescript'], createImportExpressions: true }
  return parse(readFileSync(file, 'utf8'), options).program
}

export function resolveImport(file, specifier) {
  const base = posix.join(posix.dirname(file), specifier)
  return [`${base}.ts`, `${base}/index.ts`].find((candidate) => existsSync(candidate)) ?? base
}

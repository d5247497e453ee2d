/** Says whether Node takes a file for an ES module. */
import { readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'

const moduleFolders = new Map<string, boolean>()

export function isEsModule(file: string): boolean {
  if (/\.m[jt]s$/.test(file)) return true
  return !/\.c[jt]s$/.test(file) && isModuleFolder(dirname(file))
}

function isModuleFolder(dir: string): boolean {
  let answer = moduleFolders.get(dir)
  if (answer === undefined) {
    answer = declaresModule(dir) ?? (dirname(dir) !== dir && isModuleFolder(dirname(dir)))
    moduleFolders.set(dir, answer)
  }
  return answer
}

function declaresModule(dir: string): boolean | undefined {
  try {
    return JSON.parse(readFileSync(join(dir, 'package.json'), 'utf8').replace(/^\uFEFF/, '')).type === 'module'
  } catch {
    return undefined
  }
}

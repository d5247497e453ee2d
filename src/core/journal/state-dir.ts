/** The `.staf/` folder, where a project's journals and history live. */
import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

export function stateDir(root: string): string {
  return join(root, '.staf')
}

/** Makes the folder, which ignores itself in git. Throws if it cannot be made. */
export function ensureStateDir(root: string): string {
  const dir = stateDir(root)
  const ignoreFile = join(dir, '.gitignore')
  if (!existsSync(ignoreFile)) {
    mkdirSync(dir, { recursive: true })
    writeFileSync(ignoreFile, '*\n')
  }
  return dir
}

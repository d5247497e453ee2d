/** Finds a program on PATH. */
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'

export function findOnPath(name: string): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean)
  return folders.flatMap((folder) => [join(folder, name), join(folder, `${name}.exe`)]).find(existsSync)
}

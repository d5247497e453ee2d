/** Finds the staf configs of the workspace. */
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { basename, dirname, join, sep } from 'node:path'
import * as vscode from 'vscode'

const CONFIG_GLOB = '**/{staf.config.*,staf.*.config.*,.stafrc,.stafrc.*,stafrc,stafrc.*,package.json}'

/** Leaves out backups, and the declarations and source maps that a compiler puts beside a config. */
const CONFIG_NAME =
  /[\\/](?:staf\.(?:.+\.)?config\.[cm]?[jt]s|(?:\.|\.config[\\/])stafrc(?:\.(?:[cm]?[jt]s|json|ya?ml))?)$/

/** A workspace folder that uses staf with no config at all is stood for by its package.json. */
export async function findConfigs(): Promise<string[]> {
  const found = await vscode.workspace.findFiles(CONFIG_GLOB, '**/node_modules/**')
  const files = found
    .map(({ fsPath }) => fsPath)
    .filter((file) => (isManifest(file) ? readManifest(file).staf : CONFIG_NAME.test(file)))
  const withoutConfig = (vscode.workspace.workspaceFolders ?? [])
    .map(({ uri }) => uri.fsPath)
    .filter((folder) => usesStaf(folder) && !files.some((file) => file.startsWith(folder + sep)))
  return [...files, ...withoutConfig.map((folder) => join(folder, 'package.json'))].sort()
}

export function mayBeConfig(file: string): boolean {
  return isManifest(file) || CONFIG_NAME.test(file)
}

/** Named with `--config`, `.config/staf.config.ts` would have `.config` as its root. */
export function isLeftToSearch(file: string): boolean {
  if (isManifest(file)) return true
  const isInConfigFolder = /[\\/]\.config[\\/]staf\.config\.\w+$/.test(file)
  return isInConfigFolder && !readdirSync(folderOf(file)).some((name) => /^(staf\.config\.|\.stafrc)/.test(name))
}

export function isManifest(file: string): boolean {
  return basename(file) === 'package.json'
}

export function folderOf(configFile: string): string {
  const folder = dirname(configFile)
  return basename(folder) === '.config' ? dirname(folder) : folder
}

function usesStaf(folder: string): boolean {
  const { dependencies, devDependencies } = readManifest(join(folder, 'package.json'))
  return Boolean(dependencies?.staf ?? devDependencies?.staf) || existsSync(join(folder, 'node_modules/staf'))
}

/** One that is missing, or broken in the middle of an edit, counts as empty. */
function readManifest(file: string): Partial<Record<string, Record<string, unknown>>> {
  try {
    return Object(JSON.parse(readFileSync(file, 'utf8').trimStart()))
  } catch {
    return {}
  }
}

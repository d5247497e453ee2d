/** Loads the staf that a config's own project has installed. The extension brings none. */
import { existsSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import * as vscode from 'vscode'
import type * as Staf from '../../../src/node'
import { folderOf, isLeftToSearch } from './find-configs'

export class UnusableStafError extends Error {}

/** `listTests` and `startRun`, bound to the config and to the user's settings. */
export function stafFor(configFile: string): Pick<typeof Staf, 'listTests' | 'startRun'> {
  const { listTests, startRun } = loadStaf(configFile)
  const settings = vscode.workspace.getConfiguration('staf', vscode.Uri.file(configFile))
  const layers = layersFor(configFile).map((name) => `--with=${name}`)
  const bind = ({ args = [], ...options }: Staf.ListOptions = {}): Staf.ListOptions => ({
    ...options,
    cwd: folderOf(configFile),
    args: [...(isLeftToSearch(configFile) ? [] : [`--config=${configFile}`]), ...layers, ...args],
    execPath: settings.get('nodePath') || 'node',
    // The first is set for VS Code's own process, and would turn an Electron app under test into Node.
    env: { ELECTRON_RUN_AS_NODE: undefined, ...options.env, ...settings.get<Record<string, string>>('env') },
  })
  return { listTests: (options) => listTests(bind(options)), startRun: (options) => startRun(bind(options)) }
}

export function layersFor(configFile: string): string[] {
  return vscode.workspace.getConfiguration('staf', vscode.Uri.file(configFile)).get('with', [])
}

/** An editor that was started from the desktop often lacks the PATH of a shell. */
export function withNodeHint(message: string): string {
  const lacksNode = message.startsWith('staf could not be started')
  return lacksNode ? `${message}. Set staf.nodePath to the path of Node.` : message
}

/** The folders are searched by hand, since Node remembers what it resolved and would miss a later install. */
function loadStaf(configFile: string): typeof Staf {
  const where = vscode.workspace.asRelativePath(configFile)
  const folders = createRequire(configFile).resolve.paths('staf') ?? []
  const manifest = folders.map((folder) => join(folder, 'staf/package.json')).find((file) => existsSync(file))
  if (!manifest) throw new UnusableStafError(`staf is not installed for ${where}. Run: npm install -D staf`)
  const { version, exports } = JSON.parse(readFileSync(manifest, 'utf8'))
  const entry = exports?.['./node']?.default
  if (entry) return createRequire(manifest)(entry)
  throw new UnusableStafError(
    `staf ${version}, which ${where} uses, is too old for this extension. Run: npm install -D staf@latest`,
  )
}

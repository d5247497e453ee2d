/** Keeps one test controller for each staf config in the workspace. VS Code activates it only in a trusted one. */
import { statSync } from 'node:fs'
import { dirname, sep } from 'node:path'
import * as vscode from 'vscode'
import { findConfigs, mayBeConfig } from './find-configs'
import { SuiteController } from './suite-controller'

const SOURCE = /\.(?:[cm]?[jt]s|[jt]sx|[ct]sv)$|[\\/](?:\.env(?:\.[^\\/]+)?|tsconfig[^\\/]*\.json)$/
/** An install can bring staf, or another version of it. */
const INSTALL = /[\\/](?:package-lock\.json|pnpm-lock\.yaml|yarn\.lock|bun\.lock|node_modules[\\/]staf)$/
const GENERATED = /[\\/](?:node_modules|\.staf|\.git)[\\/]/

export async function activate({ subscriptions }: vscode.ExtensionContext): Promise<void> {
  const suites = new Map<string, SuiteController>()
  let searches = 0

  async function syncConfigs(): Promise<void> {
    const search = ++searches
    const configs = await findConfigs()
    if (search !== searches) return
    for (const [file, suite] of suites) {
      if (configs.includes(file)) continue
      suite.dispose()
      suites.delete(file)
    }
    for (const file of configs) if (!suites.has(file)) suites.set(file, new SuiteController(file, idFor(file)))
    for (const [file, suite] of suites) {
      suite.setLabel(suites.size > 1 ? `staf: ${vscode.workspace.asRelativePath(file)}` : 'staf')
    }
  }

  /** The view's filter names a tag as `@id:tag`, and ends the id at a space, a comma or a colon. */
  function idFor(configFile: string): string {
    const folder = dirname(vscode.workspace.asRelativePath(configFile))
    const name = folder === '.' ? 'staf' : `staf/${folder.replace(/[\s,:]/g, '-')}`
    const taken = new Set([...suites.values()].map(({ id }) => id))
    let id = name
    for (let copy = 2; taken.has(id); copy++) id = `${name}-${copy}`
    return id
  }

  function refresh(isAffected: (suite: SuiteController) => boolean = () => true): void {
    for (const suite of suites.values()) if (isAffected(suite)) suite.refreshSoon()
  }

  function noteChange({ fsPath }: vscode.Uri): void {
    // Only the part inside the workspace counts, which may itself lie in such a folder.
    const path = `/${vscode.workspace.asRelativePath(fsPath, false)}`
    if (INSTALL.test(path)) refresh()
    if (GENERATED.test(path)) return
    if (mayBeConfig(path)) void syncConfigs()
    if (mayBeConfig(path) || SOURCE.test(path)) refresh((suite) => suite.dependsOn(fsPath))
  }

  /** A folder that appears whole, as in a checkout, gives one event, and none for its files. */
  function noteCreation(uri: vscode.Uri): void {
    noteChange(uri)
    if (GENERATED.test(`/${vscode.workspace.asRelativePath(uri.fsPath, false)}/`)) return
    if (!statSync(uri.fsPath, { throwIfNoEntry: false })?.isDirectory()) return
    void syncConfigs()
    refresh((suite) => suite.dependsOn(uri.fsPath))
  }

  /** A folder that is removed or renamed gives one event, and none for its files. */
  function noteRemoval(uri: vscode.Uri): void {
    noteChange(uri)
    const inside = uri.fsPath + sep
    if ([...suites.keys()].some((file) => file.startsWith(inside))) void syncConfigs()
    refresh((suite) => suite.files().some((file) => file.startsWith(inside)))
  }

  const watcher = vscode.workspace.createFileSystemWatcher('**')
  subscriptions.push(
    watcher,
    watcher.onDidCreate(noteCreation),
    watcher.onDidChange(noteChange),
    watcher.onDidDelete(noteRemoval),
    // Runs write JSON reports, so a JSON file of rows counts only when the user saves it.
    vscode.workspace.onDidSaveTextDocument(({ fileName }) => {
      if (fileName.endsWith('.json')) refresh((suite) => suite.dependsOn(fileName))
    }),
    vscode.workspace.onDidChangeWorkspaceFolders(syncConfigs),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration('staf') && refresh()),
    { dispose: () => [...suites.values()].map((suite) => suite.dispose()) },
  )
  await syncConfigs()
}

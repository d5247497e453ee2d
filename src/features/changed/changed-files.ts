/** `--changed`: finds the test files that a change can affect. Where it cannot tell, it chooses more, and says why. */

import { existsSync, readFileSync } from 'node:fs'
import { basename, dirname, parse } from 'node:path'
import type { ResolvedConfig } from '../../../config/resolve'
import { UsageError } from '../../base/errors/usage-error'
import { isCI } from '../../base/os/environment'
import { ancestorsOf, isWithin, pathKey, realPath } from '../../base/os/paths'
import { unlessThrows } from '../../base/values/functions'
import { findTestFiles, fromRoot } from '../../core/discover/test-files'
import { reachable } from '../../core/inputs/import-graph'
import { affectedTests, gitIgnoreRule, type Inputs, isBaseline, readInputs } from '../../core/inputs/inputs'
import { isUnknownPath } from '../../core/inputs/references'
import { SCRIPT } from '../../core/load/module-format'
import { findManifest, findUp } from '../../core/load/packages'
import { supportOf } from '../../core/plan/project-order'
import { existingSearches } from '../../core/run/targets'
import { chooseReporters, writesFile } from '../../report/reporter-choices'
import { type GitChanges, readGitChanges } from './git-changes'

/** Files that no script imports, and that can change what any test does. */
const SETTINGS =
  /^((package(-lock)?|npm-shrinkwrap|[jt]sconfig.*)\.json|(pnpm-(lock|workspace)|yarn|bun|deno)\.(lockb?|yaml)|\.env(\..+)?|\.(npmrc|nvmrc|node-version|yarnrc.*|pnp\..+|pnpmfile\.cjs))$/
const PACKAGE_PATCH = /[\\/]patches[\\/][^\\/]+\.patch$/
const WORD_BREAK = /[\s=,;:@?#'"()]+/

/** Absolute paths. With no `ref`, it looks at what is not committed. Throws a `UsageError` if git cannot tell. */
export async function changedTestFiles(
  ref: string | undefined,
  testFiles: string[],
  config: ResolvedConfig,
  warn: (message: string) => void,
): Promise<string[]> {
  const { root } = config
  const git = readGitChanges(ref ?? 'HEAD', root)
  if (!git.hasMergeBase)
    warn(`--changed: this checkout has no common ancestor with ${ref}, so every difference from it counts.`)
  const reports = chooseReporters(config.reporters, [], root).filter(writesFile)
  const changed = git.paths.filter((path) => !reports.some(({ file }) => isWithin(path, file)))
  const isNear = (path: string): boolean => isWithin(root, dirname(path)) || isWithin(path, root)
  if (changed.some((path) => (SETTINGS.test(basename(path)) && isNear(path)) || PACKAGE_PATCH.test(path)))
    return testFiles

  const inputs = await readInputs({
    root,
    shared: [...(config.file ? [config.file] : []), ...config.setupFiles, ...supportingFiles(config)],
    testFiles,
  })
  const chosenBy = (files: string[]): string[] => {
    const affected = affectedTests(files, inputs)
    return affected === 'all' ? testFiles : affected
  }
  const differing = matchChanges(changed, inputs)
  const doubts = findDoubts(changed, inputs, git)
  const [sure, chosen] = [chosenBy(differing), chosenBy([...differing, ...doubts.keys()])]
  if (chosen.length > sure.length) {
    const reasons = [...doubts].slice(0, 3).map(([file, reason]) => `${fromRoot(root, file)} ${reason}`)
    const more = doubts.size > 3 ? `, and ${doubts.size - 3} more` : ''
    warn(`--changed cannot tell whether some tests are affected, so it runs them too: ${reasons.join('; ')}${more}.`)
  }
  // A shell drops an unquoted $(git merge-base ...) that failed, which leaves the flag with no ref.
  if (ref === undefined && (git.isShallow || isCI()) && (chosen.length === 0 || (git.isShallow && isCI()))) {
    const fix = 'Name the branch to compare with, as in --changed=origin/main, or write --changed=HEAD.'
    throw new UsageError(`--changed has no ref, so it would overlook every commit of this checkout. ${fix}`)
  }
  return chosen
}

/** The test files that a project needs only through its `dependencies` and `teardown`, such as one that signs in. */
function supportingFiles(config: ResolvedConfig): string[] {
  const { projects } = config
  if (!projects.some(({ dependencies, teardown }) => dependencies.length > 0 || teardown)) return []
  const found = existingSearches(config).map((search) => new Set(findTestFiles(search)))
  return projects.flatMap(({ name }, own) => {
    const support = supportOf([name], projects)
    const files = projects.flatMap((other, index) => (support.has(other.name) ? [...(found[index] ?? [])] : []))
    return files.filter((file) => !found[own]?.has(file))
  })
}

/** The changed inputs, and the scripts that name a changed file. */
function matchChanges(changed: string[], { root, graph, references, testFiles }: Inputs): string[] {
  const scriptsByName = new Map<string, Set<string>>()
  for (const [script, { strings }] of references) {
    for (const name of strings.flatMap(namesInString).map(pathKey))
      scriptsByName.set(name, (scriptsByName.get(name) ?? new Set<string>()).add(script))
  }
  // The config names the folders of tests, which is no sign that it reads them.
  const testFolders = new Set([root, ...testFiles].flatMap((file) => [file, ...ancestorsOf(file)]))
  const names = new Set<string>()
  const unclaimed = changed.filter((path) => {
    if (SCRIPT.test(path) && graph.has(path)) return false
    const own = namesOfFile(path, testFolders)
      .map(pathKey)
      .filter((name) => scriptsByName.has(name))
    for (const name of own) names.add(name)
    return own.length === 0 && !graph.has(path)
  })
  const paths = new Set(changed)
  const inSubmodules = [...graph.keys()].filter((file) => ancestorsOf(file).some((folder) => paths.has(folder)))
  const baselineFolders = changed
    .filter(isBaseline)
    .flatMap(ancestorsOf)
    .filter((folder) => !testFolders.has(folder))
  // Playwright Test can keep baselines anywhere, in a folder with the test file's name.
  const folderNames = new Set(
    unclaimed
      .filter((path) => !isBaseline(path))
      .flatMap(ancestorsOf)
      .map((folder) => basename(folder)),
  )
  const owners = testFiles.filter((file) => folderNames.has(basename(file)))
  const namers = [...names].flatMap((name) => [...(scriptsByName.get(name) ?? [])])
  return [...changed, ...inSubmodules, ...baselineFolders, ...owners, ...namers]
}

/**
 * What a string may refer to: `NAME` is a file or folder, `/NAME` a module, `NAME/` a folder before a computed part,
 * and `FOLDER/*.EXT` any file with that extension.
 */
function namesInString(text: string): string[] {
  const parts = text.split(/[\\/]/)
  const last = parts.at(-1) as string
  const folders = parts.filter((part, index) => /^[^*.][^*]*$/.test(part) && /^$|\*/.test(parts[index + 1] ?? '.'))
  const files = text.split(WORD_BREAK).map((word) => word.split(/[\\/]/).at(-1) as string)
  return [
    last,
    ...files.filter((name) => name.includes('.')),
    ...(parts.length > 1 ? [`/${last}`, `/${parse(last).name}`] : []),
    ...folders.map((folder) => `${folder}/`),
    ...(last.includes('*') ? [`${folders.at(-1) ?? ''}/*${parse(last).ext}`] : []),
  ]
}

/** The names, as `namesInString` gives them, by which a script that does not import a file may still use it. */
function namesOfFile(path: string, testFolders: ReadonlySet<string>): string[] {
  const { base, name, dir, ext } = parse(path)
  const folders = ancestorsOf(path).flatMap((folder) => (testFolders.has(folder) ? [] : basename(folder)))
  const common = [base, base.split(WORD_BREAK).at(-1) as string, ...folders.map((folder) => `${folder}/`)]
  if (!SCRIPT.test(path)) return [...common, ...folders, ...(ext ? [`/*${ext}`, `${basename(dir)}/*${ext}`] : [])]
  return existsSync(path) ? common : [...common, `/${name === 'index' ? basename(dir) : name}`]
}

/** The inputs that may be affected although git and the source do not show it, each with the reason. */
function findDoubts(changed: string[], inputs: Inputs, git: GitChanges): Map<string, string> {
  const { root, graph, references, named } = inputs
  const doubts = new Map<string, string>()
  const testFiles = new Set(inputs.testFiles)
  const sources = changed.filter((path) => !testFiles.has(path) && !isBaseline(path) && !path.endsWith('.md'))
  const hasModule = sources.some((path) => SCRIPT.test(path) || path.endsWith('.json'))
  const hasData = sources.some((path) => !SCRIPT.test(path))
  for (const [script, { modules, rows, reads }] of references) {
    // Only a relative path can be looked up in part.
    const isUnknown = (pattern: string): boolean => isUnknownPath(pattern) || /^[^.].*\*|^\*/.test(pattern)
    if (hasModule && modules.some(isUnknown)) doubts.set(script, 'loads a module by a computed name')
    else if (hasData && [...reads, ...rows].some(isUnknownPath)) doubts.set(script, 'reads a file by a computed name')
  }
  const isIgnored = gitIgnoreRule(root)
  const changedFolders = new Set(sources.flatMap((path) => [path, ...ancestorsOf(path)]))
  for (const file of graph.keys()) {
    if ((named.has(file) && !(SCRIPT.test(file) && hasModule)) || SETTINGS.test(basename(file)) || isBaseline(file))
      continue
    if (!isWithin(file, git.top)) doubts.set(file, 'is outside the repository')
    else if (isIgnored(file)) {
      // Another package's build can change only with that package, or with one that it is linked to.
      const folders = linkedPackages(file).filter((folder) => !isIgnored(folder))
      const mayDiffer = (folder: string): boolean => changedFolders.has(folder) || isWithin(root, folder)
      if (folders.length === 0 || folders.some(mayDiffer)) doubts.set(file, 'is ignored by git')
    }
  }
  for (const file of git.overlooked) if (graph.has(file)) doubts.set(file, 'is marked in git as unchanged')
  return doubts
}

/** The folder of the package that holds `file`, and those of the workspace packages that it depends on. */
function linkedPackages(file: string): string[] {
  const dependenciesOf = (manifest: string): string[] => {
    const listed = Object(unlessThrows(() => JSON.parse(readFileSync(manifest, 'utf8'))))
    return Object.keys({ ...listed.dependencies, ...listed.devDependencies, ...listed.peerDependencies })
      .flatMap((name) => findManifest(name, manifest) ?? [])
      .map(realPath)
      .filter((path) => !path.includes('node_modules'))
  }
  const own = findUp(dirname(file), 'package.json')
  return [...reachable(own ? [own] : [], dependenciesOf)].map(dirname)
}

/** Says which files each test file depends on. `--changed`, `--watch`, `--resume` and Redis workers all go by this. */
import { execFileSync } from 'node:child_process'
import { existsSync, statSync } from 'node:fs'
import { basename, dirname, join, resolve, sep } from 'node:path'
import picomatch from 'picomatch'
import { SNAPSHOTS_FOLDER } from '../../base/model/run-settings'
import { ancestorsOf, resolveOnDisk } from '../../base/os/paths'
import { isFile, walk } from '../../base/os/walk'
import { unlessThrows } from '../../base/values/functions'
import { fromRoot } from '../discover/test-files'
import { SCRIPT } from '../load/module-format'
import { cachedAnalysis } from '../load/source-cache'
import { type ImportGraph, reachable, readImportGraph } from './import-graph'
import { isUnknownPath, type References, readReferences } from './references'

export interface InputSearch {
  root: string
  /** Files that every test depends on, such as the config and the set-up files. They need not exist. */
  shared: readonly string[]
  testFiles: readonly string[]
  /** Files that it names are neither read nor followed. */
  isLeftOut?: (file: string) => boolean
}

export interface Inputs extends InputSearch {
  /** A script's data files count as its imports here, and so do a test file's mock file and baselines. */
  graph: ImportGraph
  /** For each script in the graph. */
  references: Map<string, References>
  /** The files that count only because a string names them, or a script that imports them. They may also be what a run writes. */
  named: Set<string>
}

/** Raise it when `readReferences` changes. */
const REFERENCES_VERSION = '2'
const ANY_FILE: References = { strings: [], modules: ['*'], rows: ['*'], reads: [] }
/** A name with an extension, apart from logs, databases and files in hidden folders. */
const MAY_BE_DATA = /^(?!(.*\/)?(\.\w|node_modules\/))[^\n\0]*\.(?!(log|db|sqlite3?|pid|lock)$)\w+$/
const DATA_FILE = /\.([ct]sv|json|ya?ml|xml)$/i
const MAX_NAMED_BYTES = 32 * 2 ** 20

export async function readInputs(search: InputSearch): Promise<Inputs> {
  const { root, shared, isLeftOut } = search
  const testFiles = new Set(search.testFiles)
  const testFolders = [...new Set(search.testFiles.map(dirname))]
  const scan = cachedAnalysis(root, 'references', REFERENCES_VERSION, readReferences)
  const references = new Map<string, References>()
  const written = new Set<string>()

  function moreOf(file: string): Record<'specifiers' | 'files' | 'named', string[]> {
    // A script that does not parse may load anything.
    const found = unlessThrows(() => scan(file)) ?? ANY_FILE
    references.set(file, found)
    const { strings, modules, rows, reads, writes } = found
    const isTest = testFiles.has(file)
    const isFixed = (pattern: string): boolean => !pattern.includes('*')
    const files = [
      ...(isTest ? [...mockFilesOf(file), ...baselinesOf(file)] : []),
      // A provider reads from the folder of the test that uses it.
      ...rows.flatMap((pattern) => (isTest ? [dirname(file)] : testFolders).flatMap((from) => expand(from, pattern))),
      ...modules.flatMap((pattern) => (isFixed(pattern) ? [] : expand(dirname(file), pattern))),
    ]
    // A script that reads by a computed name may read any file in a folder that it names.
    const inFolders = (reads.every(isFixed) ? [] : strings)
      .filter((pattern) => /^[\w.@]/.test(pattern))
      .map((pattern) => (isFixed(pattern) ? `${pattern}/*` : pattern))
    const find = (pattern: string): string[] => [dirname(file), root].flatMap((from) => expand(from, pattern))
    const named = [
      ...[...strings.filter(isFixed), ...reads].filter((pattern) => MAY_BE_DATA.test(pattern)).flatMap(find),
      // With no clue at all, the data beside a test file is the best guess.
      ...(isTest && [...reads, ...rows].some(isUnknownPath)
        ? walk(dirname(file), { depth: 1 }).files.filter((path) => DATA_FILE.test(path))
        : []),
      ...inFolders.flatMap(find).filter((path) => !SCRIPT.test(path) && MAY_BE_DATA.test(fromRoot(root, path))),
    ].filter((path) => !testFiles.has(path) && isFile(path) && statSync(path).size <= MAX_NAMED_BYTES)
    for (const path of named) if (writes && !SCRIPT.test(path)) written.add(path)
    return { specifiers: modules.filter(isFixed), files, named }
  }

  const entries = [...shared, ...testFiles]
  const graph = await readImportGraph(root, entries, { isLeftOut, moreOf })
  const certain = reachable(
    entries,
    (file) => graph.get(file)?.imports.filter((each) => !graph.get(file)?.named?.has(each)) ?? [],
  )
  for (const file of written) if (!certain.has(file)) graph.delete(file)
  const named = new Set([...graph.keys()].filter((file) => !certain.has(file)))
  return { ...search, graph, references, named }
}

/** The test files that depend on one of `changed`. An `earlier` state still has the importers of a deleted file. */
export function affectedTests(changed: readonly string[], inputs: Inputs, earlier = inputs): string[] | 'all' {
  const importers = new Map<string, Set<string>>()
  for (const [file, { imports }] of [...earlier.graph, ...inputs.graph]) {
    for (const imported of imports) importers.set(imported, (importers.get(imported) ?? new Set<string>()).add(file))
  }
  const reached = reachable(changed, (file) => importers.get(file) ?? [])
  if ([...earlier.shared, ...inputs.shared].some((file) => reached.has(file))) return 'all'
  return inputs.testFiles.filter((file) => reached.has(file))
}

export const isBaseline = (file: string): boolean =>
  file.includes(sep + SNAPSHOTS_FOLDER + sep) || /\.\w+-snapshots[\\/]/.test(file)

/** Outside a git repository, nothing is ignored. */
export function gitIgnoreRule(root: string): (file: string) => boolean {
  const args = ['ls-files', '--others', '--ignored', '--exclude-standard', '--directory', '-z', '--', ':/']
  const names = unlessThrows(() => execFileSync('git', args, { cwd: root, maxBuffer: 2 ** 28, stdio: 'pipe' })) ?? ''
  const ignored = new Set(`${names}`.split('\0').flatMap((name) => (name ? resolve(root, name) : [])))
  return (file) => [file, ...ancestorsOf(file)].some((path) => ignored.has(path))
}

/** The files that a pattern may mean. A path with no `*` need not exist. */
function expand(from: string, pattern: string): string[] {
  if (!pattern.includes('*')) return [resolveOnDisk(from, pattern)]
  if (isUnknownPath(pattern)) return []
  const cut = pattern.lastIndexOf('/', pattern.indexOf('*')) + 1
  const [folder, glob] = [resolveOnDisk(from, pattern.slice(0, cut)), pattern.slice(cut)]
  if (!existsSync(folder)) return []
  const matches = picomatch([glob, `${glob}.*`, `${glob}/index.*`])
  return walk(folder, { depth: glob.split('/').length + 1 }).files.filter((file) => matches(fromRoot(folder, file)))
}

/** `cart.mock.ts` is applied before `cart.test.ts` is loaded, without an import. These paths need not exist. */
function mockFilesOf(testFile: string): string[] {
  const stem = testFile.replace(/([.-](test|spec|e2e))?\.\w+$/, '')
  return ['ts', 'mts', 'cts', 'tsx', 'js', 'mjs', 'cjs'].map((extension) => `${stem}.mock.${extension}`)
}

/** Those of staf, of Playwright Test, and of Jest and Vitest. The folders stand for baselines that were deleted. */
function baselinesOf(testFile: string): string[] {
  const own = join(dirname(testFile), SNAPSHOTS_FOLDER, basename(testFile))
  return [...[own, `${testFile}-snapshots`].flatMap((folder) => [folder, ...walk(folder).files]), `${own}.snap`]
}

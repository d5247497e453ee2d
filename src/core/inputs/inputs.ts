/** Says which files each test file depends on. `--changed`, `--watch`, `--resume` and Redis workers all go by this. */
import { readFileSync } from 'node:fs'
import { basename, dirname, join, resolve } from 'node:path'
import { SNAPSHOTS_FOLDER } from '../../base/model/run-settings'
import { walk } from '../../base/os/walk'
import { type ImportGraph, readImportGraph, withImporters } from './import-graph'

export interface InputSearch {
  root: string
  /** Files that every test depends on, such as the config and the set-up files. They need not exist. */
  shared: readonly string[]
  testFiles: readonly string[]
  /** Files that it names are neither read nor followed. */
  isLeftOut?: (file: string) => boolean
}

/** In `graph`, a test file's mock file, data files and baselines count as its imports. */
export interface Inputs extends InputSearch {
  graph: ImportGraph
}

export async function readInputs(search: InputSearch): Promise<Inputs> {
  const { root, shared, testFiles, isLeftOut } = search
  const implied = new Map(
    testFiles.map((file) => [file, [mockFilesOf, rowFilesOf, baselinesOf].flatMap((of) => of(file))]),
  )
  const graph = await readImportGraph(root, [...shared, ...testFiles, ...[...implied.values()].flat()], { isLeftOut })
  for (const [file, others] of implied) graph.get(file)?.imports.push(...others)
  return { ...search, graph }
}

/** The test files that depend on one of `changed`. An `earlier` state still has the importers of a deleted file. */
export function affectedTests(changed: readonly string[], inputs: Inputs, earlier = inputs): string[] | 'all' {
  const reached = withImporters(changed, [...new Set([earlier.graph, inputs.graph])])
  if ([...earlier.shared, ...inputs.shared].some((file) => reached.has(file))) return 'all'
  return inputs.testFiles.filter((file) => reached.has(file))
}

/** `cart.mock.ts` is applied before `cart.test.ts` is loaded, without an import. These paths need not exist. */
function mockFilesOf(testFile: string): string[] {
  const stem = testFile.replace(/([.-](test|spec|e2e))?\.\w+$/, '')
  return ['ts', 'mts', 'cts', 'tsx', 'js', 'mjs', 'cjs'].map((extension) => `${stem}.mock.${extension}`)
}

/** The files that a test file names in calls of `rowsFrom`. */
function rowFilesOf(testFile: string): string[] {
  try {
    const calls = readFileSync(testFile, 'utf8').matchAll(/\browsFrom\s*(?:<[^()]*>)?\(\s*(['"`])(.+?)\1/g)
    return Array.from(calls, ([, , path]) => resolve(dirname(testFile), path as string))
  } catch {
    // It was deleted a moment ago.
    return []
  }
}

/** staf's own baselines, and the one file that Jest and Vitest keep. */
function baselinesOf(testFile: string): string[] {
  const folder = join(dirname(testFile), SNAPSHOTS_FOLDER, basename(testFile))
  return [...walk(folder).files, `${folder}.snap`]
}

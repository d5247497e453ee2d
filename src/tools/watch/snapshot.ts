/** The state of a project's sources at one moment, and the test files that differ between two such moments. */
import { readFileSync } from 'node:fs'
import { dirname, join, resolve, sep } from 'node:path'
import { type ImportGraph, mockFilesOf, readImportGraph, withImporters } from '../../core/load/source/import-graph'
import { findUp } from '../../core/load/source-cache'

/** What the watcher knows of a project. Only a run loads the config, so each run sends it again. */
export interface Layout {
  root: string
  /** The config, the files that would be the config if they existed, and the `.env` files. */
  settings: string[]
  /** The folders in which a new test file may appear. */
  testPaths: string[]
  /** The files and folders that a run writes. */
  outputs: string[]
  testFiles(): string[]
}

export interface Snapshot {
  graph: ImportGraph
  testFiles: string[]
  /** A change to one of these, or to what it imports, affects every test. */
  settings: string[]
}

export interface Change {
  files: string[]
  affected: string[] | 'all'
}

export function isOutput({ outputs }: Layout, path: string): boolean {
  return outputs.some((output) => path === output || path.startsWith(output + sep))
}

export async function takeSnapshot(layout: Layout): Promise<Snapshot> {
  const tsconfig = findUp(layout.root, 'tsconfig.json')
  const settings = [...layout.settings, tsconfig ?? join(layout.root, 'tsconfig.json')]
  const testFiles = layout.testFiles().filter((file) => !isOutput(layout, file))
  const rowFiles = new Map(testFiles.map((file) => [file, rowFilesOf(file)]))
  const entries = [...settings, ...testFiles, ...testFiles.flatMap(mockFilesOf), ...[...rowFiles.values()].flat()]
  const graph = await readImportGraph(layout.root, entries, { isLeftOut: (file) => isOutput(layout, file) })
  for (const file of testFiles) graph.get(file)?.imports.push(...mockFilesOf(file).filter((mock) => graph.has(mock)))
  for (const [file, rows] of rowFiles) graph.get(file)?.imports.push(...rows)
  return { graph, testFiles, settings }
}

/** Only content counts: a file that was touched, or saved as it was, has not changed. */
export function diffSnapshots(before: Snapshot, after: Snapshot): Change {
  const differs = (file: string): boolean => before.graph.get(file)?.digest !== after.graph.get(file)?.digest
  const files = [...new Set([...before.graph.keys(), ...after.graph.keys()])].filter(differs)
  // The old graph has the importers of a deleted file, and the new graph those of an added file.
  const reached = withImporters(files, [before.graph, after.graph])
  const isGlobal = [...before.settings, ...after.settings].some((file) => reached.has(file))
  // Edited files come first, before those that only joined or left the graph.
  const wasEdited = (file: string): number => Number(before.graph.has(file) && after.graph.has(file))
  files.sort((a, b) => wasEdited(b) - wasEdited(a))
  return { files, affected: isGlobal ? 'all' : after.testFiles.filter((file) => reached.has(file)) }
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

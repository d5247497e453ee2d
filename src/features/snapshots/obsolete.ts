/** Finds the baselines that no test uses any more. */
import { type Dirent, existsSync, readdirSync } from 'node:fs'
import { posix, resolve } from 'node:path'
import type { TestRecord } from '../../base/model/run-record'
import { SNAPSHOTS_FOLDER } from '../../base/model/run-settings'
import { baselineFolder, parseBaselineName, testPart } from './baseline-names'

interface FullRun {
  root: string
  /** The folders that hold tests, relative to the root. */
  folders: Iterable<string>
  /** Every test that exists, with its masked id, whether or not the config's filter let it run. */
  declared: Iterable<{ id: string; file: string }>
  tests: Iterable<TestRecord>
  /** A snapshot with one of these in its name is taken only in that environment. */
  otherEnvironments: readonly string[]
}

/** A test that did not pass may have stopped before a snapshot, so all its baselines count as used. */
export function findObsoleteBaselines({ root, folders, declared, tests, otherEnvironments }: FullRun): string[] {
  const baselinePrefix = (file: string, id: string): string => `${baselineFolder(file)}/${testPart(id)}`
  const loadedFolders = new Set<string>()
  const notProvenUnused = new Set<string>()
  const used = new Set<string>()
  for (const { id, file } of declared) {
    loadedFolders.add(baselineFolder(file))
    notProvenUnused.add(baselinePrefix(file, id))
  }
  const records = [...tests]
  const hasPassed = ({ outcome, properties }: TestRecord): boolean =>
    (outcome === 'passed' || outcome === 'flaky') && !properties.failing
  for (const test of records.filter(hasPassed))
    notProvenUnused.delete(baselinePrefix(test.file, test.repeatOf ?? test.id))
  for (const test of records) {
    if (!hasPassed(test)) notProvenUnused.add(baselinePrefix(test.file, test.repeatOf ?? test.id))
    for (const { baseline } of test.attempts.flatMap(({ snapshots }) => snapshots ?? [])) {
      used.add(`${posix.dirname(baseline)}/${parseBaselineName(posix.basename(baseline))?.snapshot}`)
    }
  }

  const entriesOf = (folder: string): Dirent[] => {
    try {
      return readdirSync(resolve(root, folder), { withFileTypes: true })
    } catch {
      // A test path may be a file or a glob.
      return []
    }
  }
  const obsolete = new Set<string>()
  function checkBaselines(folder: string): void {
    const testFile = posix.join(folder, '../..', posix.basename(folder))
    // The file is there but was not loaded, so it may belong to another config.
    if (!loadedFolders.has(folder) && existsSync(resolve(root, testFile))) return
    for (const { name } of entriesOf(folder)) {
      const parts = parseBaselineName(name)
      if (!parts || notProvenUnused.has(`${folder}/${parts.test}`) || used.has(`${folder}/${parts.snapshot}`)) continue
      const words = paddedWords(parts.snapshot.slice(parts.test.length))
      if (!otherEnvironments.some((env) => words.includes(paddedWords(env)))) obsolete.add(`${folder}/${name}`)
    }
  }
  const visited = new Set<string>()
  function walk(folder: string): void {
    if (visited.has(folder)) return
    visited.add(folder)
    for (const entry of entriesOf(folder)) {
      if (!entry.isDirectory() || entry.name === 'node_modules' || entry.name.startsWith('.')) continue
      const visit = posix.basename(folder) === SNAPSHOTS_FOLDER ? checkBaselines : walk
      visit(posix.join(folder, entry.name))
    }
  }
  for (const folder of folders) walk(folder)
  return [...obsolete].sort()
}

/** With a space around each word, so that `includes` finds only whole ones. */
function paddedWords(text: string): string {
  return ` ${text} `.normalize().replace(/[^\p{L}\p{N}]+/gu, ' ')
}

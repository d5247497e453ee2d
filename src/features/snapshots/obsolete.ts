/** Finds the baselines that no test uses any more. */
import { existsSync } from 'node:fs'
import { posix, resolve } from 'node:path'
import { withoutProject } from '../../base/model/definition'
import type { TestRecord } from '../../base/model/run-record'
import { SNAPSHOTS_FOLDER } from '../../base/model/run-settings'
import { entriesOf } from '../../base/os/walk'
import { groupBy } from '../../base/values/collections'
import type { RunContext, RunPlan } from '../../core/run/feature'
import { baselineFolder, parseBaselineName, readablePart, testPart } from './baseline-names'

/**
 * `folders` hold tests, and are relative to the root. A test that did not pass may have stopped before a snapshot, so all
 * its baselines count as used.
 */
export function findObsoleteBaselines({ config, events }: RunContext, plan: RunPlan, folders: string[]): string[] {
  const { root, mask } = config
  // A snapshot with one of these in its name is taken only in that environment.
  const otherEnvironments = config.environments.filter((name) => name !== config.env)
  const records = [...events.record.tests.values()]
  const testsOf = groupBy(records, ({ id, repeatOf }) => repeatOf ?? id)
  const hasPassed = ({ outcome, properties }: TestRecord): boolean =>
    (outcome === 'passed' || outcome === 'flaky') && !properties.failing
  const loadedFolders = new Set<string>()
  const notProvenUnused = new Set<string>()
  /** Of methods whose provider was not called, or failed. Any row's baseline may still be in use. */
  const unknownRows: string[] = []
  for (const { id, file, lookalike, each, project } of plan.registry.declared) {
    const folder = baselineFolder(file)
    loadedFolders.add(folder)
    if (!testsOf.get(events.ids.of(id))?.every(hasPassed))
      notProvenUnused.add(`${folder}/${testPart(mask(id), lookalike)}`)
    if (each?.kind === 'template' || each?.kind === 'failed')
      unknownRows.push(`${folder}/${readablePart(mask(withoutProject(id, project)))}-`)
  }
  const used = new Set<string>()
  for (const test of records) {
    // A copy that `schedule` made is not among the declared tests.
    if (!hasPassed(test)) notProvenUnused.add(`${baselineFolder(test.file)}/${testPart(test.repeatOf ?? test.id)}`)
    for (const { baseline } of test.attempts.flatMap(({ snapshots }) => snapshots ?? [])) {
      used.add(`${posix.dirname(baseline)}/${parseBaselineName(posix.basename(baseline))?.snapshot}`)
    }
  }

  const obsolete = new Set<string>()
  function checkBaselines(folder: string): void {
    const testFile = posix.join(folder, '../..', posix.basename(folder))
    // The file is there but was not loaded, so it may belong to another config.
    if (!loadedFolders.has(folder) && existsSync(resolve(root, testFile))) return
    for (const { name } of entriesOf(resolve(root, folder))) {
      const parts = parseBaselineName(name)
      if (!parts || notProvenUnused.has(`${folder}/${parts.test}`) || used.has(`${folder}/${parts.snapshot}`)) continue
      if (unknownRows.some((start) => `${folder}/${parts.test}`.startsWith(start))) continue
      const words = paddedWords(parts.snapshot.slice(parts.test.length))
      if (!otherEnvironments.some((env) => words.includes(paddedWords(env)))) obsolete.add(`${folder}/${name}`)
    }
  }
  const visited = new Set<string>()
  function walk(folder: string): void {
    if (visited.has(folder)) return
    visited.add(folder)
    for (const entry of entriesOf(resolve(root, folder))) {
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

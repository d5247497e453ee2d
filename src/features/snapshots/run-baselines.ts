/** The end of a run that uses snapshots: writes the baselines, and lists the obsolete ones. */
import { existsSync } from 'node:fs'
import { posix, relative, resolve, sep } from 'node:path'
import { runError } from '../../base/errors/error-record'
import { SNAPSHOTS_FOLDER } from '../../base/model/run-settings'
import { plural } from '../../base/values/plain-text'
import type { RunContext, RunPlan } from '../../core/run/feature'

const MAX_LISTED = 50

export async function finishBaselines(run: RunContext, plan: RunPlan): Promise<void> {
  const { config, events, control } = run
  const tests = [...events.record.tests.values()]
  const tell = (files: string[], what: string): void => {
    if (files.length === 0) return
    const more = files.length > MAX_LISTED ? [`… and ${files.length - MAX_LISTED} more`] : []
    const count = plural(files.length, 'baseline')
    control.warn([what.replace('{}', count), ...files.slice(0, MAX_LISTED), ...more].join('\n  '))
  }

  if (tests.some(({ attempts }) => attempts.at(-1)?.snapshots)) {
    const { writeBaselines } = await import('./write-baselines')
    const { written, failures, unstable } = writeBaselines(tests, config.root, config.runSettings)
    for (const { message, file } of failures) control.reportError(runError('SnapshotError', message, file))
    tell(written, 'Wrote {}, to check and commit:')
    tell(unstable, 'The repeats of a test gave different content for {}. The first was kept:')
  }

  if (!plan.isWholeSuite || control.isStopped || events.record.errors.length > 0) return
  const testFolders = new Set([...new Set(tests.map(({ file }) => file))].map((file) => posix.dirname(file)))
  if (![...testFolders].some((folder) => existsSync(resolve(config.root, folder, SNAPSHOTS_FOLDER)))) return
  const { findObsoleteBaselines } = await import('./obsolete')
  const testPaths = config.testPaths.map((path) => relative(config.root, path).replaceAll(sep, '/') || '.')
  const obsolete = findObsoleteBaselines(run, plan, [...testPaths, ...testFolders])
  // Another environment may have other projects, rows or branches.
  const hasOthers = config.environments.some((name) => name !== config.env)
  const caution = hasOthers ? ` in the environment "${config.env}", but another may` : ''
  tell(obsolete, `No test uses {}${caution}. Delete what is obsolete:`)
}

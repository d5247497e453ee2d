/** `--coverage` and `--profile`: gathers what each process recorded, and hands it to their reports. */
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { runError } from '../../base/errors/error-record'
import { UsageError } from '../../base/errors/usage-error'
import { MEASURE_VARIABLE } from '../../base/globals/stage-timing'
import { writeProblem } from '../../base/os/write-problem'
import { unlessThrows } from '../../base/values/functions'
import { oneLine, plural } from '../../base/values/plain-text'
import type { RunContext, RunPart } from '../../core/run/feature'
import { prepareCoverage } from './coverage'
import { prepareProfiles } from './profile'
import { type Recording, startRecording, type Wanted } from './recorder'

/** Starts to record at once, since the config may import the code under test. The result joins the run. */
export function startMeasuring(wanted: Wanted): (run: RunContext) => RunPart {
  if (!process.features.inspector) throw new UsageError('--coverage and --profile need a Node with the inspector.')
  const stop = startRecording(wanted)
  return (run) => {
    const { events } = run
    const coverage = wanted.coverage && prepareCoverage(run)
    const reporters = { profiles: wanted.profile && prepareProfiles(run), 'coverage reports': coverage }
    const folder = run.config.workers > 0 ? mkdtempSync(join(tmpdir(), 'staf-measure-')) : undefined
    if (folder) {
      process.on('exit', () => rmSync(folder, { recursive: true, force: true }))
      process.env[MEASURE_VARIABLE] = JSON.stringify({ ...wanted, folder })
    }
    const print = (lines: string[]): void => events.print('stdout', lines.map((line) => `${oneLine(line)}\n`).join(''))
    return {
      async finish({ queue }) {
        if (queue.length === 0) return
        const files = folder ? readdirSync(folder).map((name) => join(folder, name)) : []
        // A worker that was killed has saved no recording.
        const saved: Recording[] = files.flatMap(
          (file) => unlessThrows(() => JSON.parse(readFileSync(file, 'utf8'))) ?? [],
        )
        const recordings = [stop('main'), ...saved]
        const lost = files.length - saved.length
        if (lost > 0) events.warn(`${plural(lost, 'worker')} did not exit cleanly, so what ran there was not measured.`)
        for (const [what, report] of Object.entries(reporters)) {
          try {
            if (report) await report(recordings, print)
          } catch (error) {
            const message = `Could not write the ${what}: ${writeProblem(error) ?? (error as Error).message}.`
            events.emit({ type: 'runError', error: runError('Error', message) })
          }
        }
      },
    }
  }
}

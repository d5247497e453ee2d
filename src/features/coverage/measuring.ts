/** `--coverage` and `--profile`: gathers what each process recorded, prints it and writes the files. */

import { accessSync, constants, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, relative } from 'node:path'
import type { ResolvedConfig } from '../../../config/resolve'
import { runError } from '../../base/errors/run-error'
import { UsageError } from '../../base/errors/usage-error'
import { MEASURE_VARIABLE } from '../../base/globals/stage-timing'
import { writeProblem } from '../../base/os/write-problem'
import { oneLine, plural } from '../../base/values/plain-text'
import type { RunEventBus } from '../../core/run/event-bus'
import { Istanbul } from './istanbul'
import type { CoverageSettings } from './options'
import { Recorder, type Recording, type RecordingRequest, readRecordings, type Wanted } from './recorder'
import { slowestLists } from './slowest'

type MeasuredConfig = ResolvedConfig & { coverage: CoverageSettings }

const PROFILE_DIR = 'reports/profile'
const PROFILE_NAME = /^(main|worker-\d+)\.cpuprofile$/

/** Starts to record at once, since the config may import the code under test. Call the result with the config. */
export function startMeasuring(wanted: Wanted): (config: MeasuredConfig) => Measuring {
  if (!process.features.inspector) throw new UsageError('--coverage and --profile need a Node with the inspector.')
  const recorder = new Recorder(wanted)
  return (config) => new Measuring(recorder, config)
}

export class Measuring {
  private readonly istanbul: Istanbul | undefined
  private readonly profileDir: string | undefined
  private readonly workerFolder: string | undefined

  /** Throws a `UsageError` for what would keep it from reporting. */
  constructor(
    private readonly recorder: Recorder,
    private readonly config: MeasuredConfig,
  ) {
    const { wanted } = recorder
    if (wanted.coverage) {
      this.istanbul = new Istanbul(config.root, config.coverage)
      prepareFolder(config.coverage.dir, 'coverage', () => this.istanbul?.removeStale())
    }
    if (wanted.profile) {
      const dir = join(config.root, PROFILE_DIR)
      this.profileDir = dir
      prepareFolder(dir, 'profiles', () => {
        for (const name of readdirSync(dir)) if (PROFILE_NAME.test(name)) rmSync(join(dir, name))
      })
    }
    if (config.workers > 0) {
      const folder = mkdtempSync(join(tmpdir(), 'staf-measure-'))
      this.workerFolder = folder
      process.on('exit', () => rmSync(folder, { recursive: true, force: true }))
      process.env[MEASURE_VARIABLE] = JSON.stringify({ ...wanted, folder } satisfies RecordingRequest)
    }
  }

  /** Call it once the workers have ended. What goes wrong becomes an error of the run, and so decides its exit code. */
  async report(events: RunEventBus, wasInterrupted: boolean): Promise<void> {
    const main = this.recorder.stop('main')
    const { recordings: others = [], lost = 0 } = this.workerFolder ? readRecordings(this.workerFolder) : {}
    const recordings = [main, ...others]
    if (lost > 0) events.warn(`${plural(lost, 'worker')} did not exit cleanly, so what ran there was not measured.`)
    const attempt = async (what: string, work: () => unknown): Promise<void> => {
      try {
        await work()
      } catch (error) {
        fail(events, 'Error', `Could not write the ${what}: ${writeProblem(error) ?? (error as Error).message}.`)
      }
    }
    const { profileDir, istanbul } = this
    if (profileDir) await attempt('profiles', () => reportProfiles(profileDir, recordings, events))
    if (istanbul)
      await attempt('coverage reports', () => this.reportCoverage(istanbul, recordings, events, wasInterrupted))
  }

  private async reportCoverage(
    istanbul: Istanbul,
    recordings: Recording[],
    events: RunEventBus,
    wasInterrupted: boolean,
  ): Promise<void> {
    const { root, coverage } = this.config
    const thresholds = wasInterrupted ? {} : coverage.thresholds
    const { measureFiles, coverageTable, missedThresholds } = await import('./coverage')
    const testFiles = new Set([...events.record.tests.values()].map(({ file }) => join(root, file)))
    const { files, problems } = await measureFiles(this.config, recordings, testFiles)
    const fix = 'Name the source files in coverage.include, as globs from the root.'
    if (files.length === 0) problems.push(`Coverage found no source file to measure. ${fix}`)
    // With thresholds, a missing file fails the run: coverage without it could look high enough.
    const isGate = Object.values(thresholds).some(Boolean)
    for (const problem of problems) isGate ? fail(events, 'CoverageError', problem) : events.warn(problem)
    if (files.length === 0) return
    const map = istanbul.mapOf(files)
    print(events, ['', 'Coverage', ...coverageTable(map, root)])
    for (const miss of missedThresholds(map, thresholds)) fail(events, 'CoverageError', miss)
    istanbul.write(map)
    if (coverage.formats.length > 0) print(events, [`Coverage reports are in ${shown(coverage.dir)}.`])
  }
}

function reportProfiles(dir: string, recordings: Recording[], events: RunEventBus): void {
  const stages = recordings.flatMap((recording) => recording.stages)
  print(events, slowestLists(events.record.tests.values(), stages))
  mkdirSync(dir, { recursive: true })
  for (const { process: name, profile } of recordings)
    writeFileSync(join(dir, `${name}.cpuprofile`), JSON.stringify(profile))
  print(events, ['', `Wrote ${plural(recordings.length, 'CPU profile')} to ${shown(dir)}.`])
}

/** Finds out before the tests run, and not after, that a folder cannot be written. */
function prepareFolder(dir: string, what: string, removeStale: () => void): void {
  try {
    mkdirSync(dir, { recursive: true })
    accessSync(dir, constants.W_OK)
    removeStale()
  } catch (error) {
    throw new UsageError(`Cannot write ${what} to ${shown(dir)}: ${writeProblem(error) ?? (error as Error).message}.`)
  }
}

/** It goes to stderr if a format for programs has stdout. */
function print(events: RunEventBus, lines: string[]): void {
  events.print('stdout', lines.map((line) => `${oneLine(line)}\n`).join(''))
}

function fail(events: RunEventBus, name: string, message: string): void {
  events.emit({ type: 'runError', error: runError(name, message) })
}

function shown(dir: string): string {
  return relative(process.cwd(), dir) || '.'
}

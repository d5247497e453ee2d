/** Carries out `--coverage` and `--profile`: gathers what each process recorded, prints it and writes the files. */
import { accessSync, constants, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, relative } from 'node:path'
import type { ResolvedConfig } from '../../config/resolve'
import { Istanbul } from '../measure/istanbul'
import { Recorder } from '../measure/recorder'
import { type Recording, readRecordings, type Wanted, type WorkerOrder } from '../measure/recording'
import { slowestLists } from '../measure/slowest'
import { runError } from '../model/hook-error'
import { ORDER_VARIABLE } from '../model/measuring'
import { UsageError } from '../model/usage-error'
import { oneLine } from '../report/plain-text'
import { count } from '../report/verdict'
import { writeProblem } from '../report/write-problem'
import type { RunLog } from './run-log'

const PROFILE_DIR = 'reports/profile'
const PROFILE_NAME = /^(main|worker-\d+)\.cpuprofile$/

/** Starts to record at once, since the config may import the code under test. Call the result with the config. */
export function startMeasuring(wanted: Wanted): (config: ResolvedConfig) => Measuring {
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
    private readonly config: ResolvedConfig,
  ) {
    const { wanted } = recorder
    if (wanted.coverage) {
      this.istanbul = new Istanbul(config.root, config.coverage)
      claim(config.coverage.dir, 'coverage', () => this.istanbul?.removeStale())
    }
    if (wanted.profile) {
      const dir = join(config.root, PROFILE_DIR)
      this.profileDir = dir
      claim(dir, 'profiles', () => {
        for (const name of readdirSync(dir)) if (PROFILE_NAME.test(name)) rmSync(join(dir, name))
      })
    }
    if (config.workers > 0) {
      const folder = mkdtempSync(join(tmpdir(), 'staf-measure-'))
      this.workerFolder = folder
      process.on('exit', () => rmSync(folder, { recursive: true, force: true }))
      process.env[ORDER_VARIABLE] = JSON.stringify({ ...wanted, folder } satisfies WorkerOrder)
    }
  }

  /** Call it once the workers have ended. What goes wrong becomes an error of the run, and so decides its exit code. */
  async report(log: RunLog, wasInterrupted: boolean): Promise<void> {
    const main = this.recorder.stop('main')
    const { recordings: others = [], lost = 0 } = this.workerFolder ? readRecordings(this.workerFolder) : {}
    const recordings = [main, ...others]
    if (lost > 0) log.warn(`${count(lost, 'worker')} did not end in good order, so what ran there was not measured.`)
    const attempt = async (what: string, work: () => unknown): Promise<void> => {
      try {
        await work()
      } catch (error) {
        fail(log, 'Error', `Could not write the ${what}: ${writeProblem(error) ?? (error as Error).message}.`)
      }
    }
    const { profileDir, istanbul } = this
    if (profileDir) await attempt('profiles', () => reportProfiles(profileDir, recordings, log))
    if (istanbul)
      await attempt('coverage reports', () => this.reportCoverage(istanbul, recordings, log, wasInterrupted))
  }

  private async reportCoverage(
    istanbul: Istanbul,
    recordings: Recording[],
    log: RunLog,
    wasInterrupted: boolean,
  ): Promise<void> {
    const { root, coverage } = this.config
    const thresholds = wasInterrupted ? {} : coverage.thresholds
    const { measureFiles, coverageTable, missedThresholds } = await import('../measure/coverage')
    const testFiles = new Set([...log.record.tests.values()].map(({ file }) => join(root, file)))
    const { files, problems } = measureFiles(this.config, recordings, testFiles)
    const fix = 'Name the source files in coverage.include, as globs from the root.'
    if (files.length === 0) problems.push(`Coverage found no source file to measure. ${fix}`)
    // A threshold that is met only because files are missing is not met.
    const isGate = Object.values(thresholds).some(Boolean)
    for (const problem of problems) isGate ? fail(log, 'CoverageError', problem) : log.warn(problem)
    if (files.length === 0) return
    const map = istanbul.mapOf(files)
    print(log, ['', 'Coverage', ...coverageTable(map, root)])
    for (const miss of missedThresholds(map, thresholds)) fail(log, 'CoverageError', miss)
    istanbul.write(map)
    if (coverage.formats.length > 0) print(log, [`Coverage reports are in ${shown(coverage.dir)}.`])
  }
}

function reportProfiles(dir: string, recordings: Recording[], log: RunLog): void {
  const stages = recordings.flatMap((recording) => recording.stages)
  print(log, slowestLists(log.record.tests.values(), stages))
  mkdirSync(dir, { recursive: true })
  for (const { process: name, profile } of recordings)
    writeFileSync(join(dir, `${name}.cpuprofile`), JSON.stringify(profile))
  print(log, ['', `Wrote ${count(recordings.length, 'CPU profile')} to ${shown(dir)}.`])
}

/** Finds out before the tests run, and not after, that a folder cannot be written. */
function claim(dir: string, what: string, removeStale: () => void): void {
  try {
    mkdirSync(dir, { recursive: true })
    accessSync(dir, constants.W_OK)
    removeStale()
  } catch (error) {
    throw new UsageError(`Cannot write ${what} to ${shown(dir)}: ${writeProblem(error) ?? (error as Error).message}.`)
  }
}

/** It goes to stderr if a format for programs has stdout. */
function print(log: RunLog, lines: string[]): void {
  log.print('stdout', lines.map((line) => `${oneLine(line)}\n`).join(''))
}

function fail(log: RunLog, name: string, message: string): void {
  log.emit({ type: 'runError', error: runError(name, message) })
}

function shown(dir: string): string {
  return relative(process.cwd(), dir) || '.'
}

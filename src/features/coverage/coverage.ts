/** `--coverage`: makes the figures from the recordings, and writes them with the Istanbul libraries that come with c8. */
import { existsSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import type { CoverageMap, CoverageSummary } from 'istanbul-lib-coverage'
import picomatch from 'picomatch'
import type { ResolvedConfig } from '../../../config/resolve'
import { runError } from '../../base/errors/error-record'
import { UsageError } from '../../base/errors/usage-error'
import { configPattern } from '../../base/os/globs'
import { isWithin, resolveOnDisk } from '../../base/os/paths'
import { isFolder, walk } from '../../base/os/walk'
import { unlessThrows } from '../../base/values/functions'
import { fromRoot } from '../../core/discover/test-files'
import { SCRIPT } from '../../core/load/module-format'
import { checkPeerVersion } from '../../core/load/packages'
import { readSource } from '../../core/load/read-source'
import type { RunContext } from '../../core/run/feature'
import { fileCoverage } from './file-coverage'
import { COVERAGE_METRICS, type CoverageFormat, type CoverageSettings, coverageSettings } from './options'
import { columns, prepareFolder, shown } from './output'
import type { RecordingReporter } from './recorder'

const MAX_GAPS_SHOWN = 8
const NEVER_COUNTED = /\.d\.[cm]?ts$|(\.(test|spec|e2e|mock)|-test)\.\w+$/

/** Istanbul's name for each writer, and the file or folder that it makes. */
const WRITERS: Record<CoverageFormat, Record<string, string>> = {
  lcov: { lcovonly: 'lcov.info' },
  json: { json: 'coverage-final.json', 'json-summary': 'coverage-summary.json' },
  html: { html: 'lcov-report' },
  cobertura: { cobertura: 'cobertura-coverage.xml' },
}

/** Throws a `UsageError` for what would keep it from reporting. */
export function prepareCoverage({ config, events, signal }: RunContext): RecordingReporter {
  const { root } = config
  const settings = coverageSettings(config)
  const { dir } = settings
  const fromC8 = requireFromC8(root)
  const writers = settings.formats.flatMap((format) => Object.entries(WRITERS[format]))
  // A run that crashes must not seem to have written the last run's reports.
  prepareFolder(dir, 'coverage', () => {
    for (const [, name] of writers) rmSync(join(dir, name), { recursive: true, force: true })
  })
  const fail = (message: string): void => events.emit({ type: 'runError', error: runError('CoverageError', message) })
  return async (recordings, print) => {
    const thresholds = signal.aborted ? {} : settings.thresholds
    // With thresholds, a missing file fails the run: coverage without it could look high enough.
    const complain = Object.values(thresholds).some(Boolean) ? fail : events.warn.bind(events)
    const scripts = recordings.flatMap((recording) => recording.scripts)
    const testFiles = [...events.record.tests.values()].map(({ file }) => join(root, file))
    const coverageMap: CoverageMap = fromC8('istanbul-lib-coverage').createCoverageMap()
    for (const path of coveredFiles(config, settings, scripts, testFiles)) {
      try {
        const own = scripts.filter(({ file }) => file === path)
        const data = await fileCoverage(path, readSource(path), own)
        if (data) coverageMap.addFileCoverage(data)
      } catch (error) {
        complain(`Coverage leaves out ${fromRoot(root, path)}: ${(error as Error).message}.`)
      }
    }
    const fix = 'Name the source files in coverage.include, as globs from the root.'
    if (coverageMap.files().length === 0) return complain(`Coverage found no source file to measure. ${fix}`)
    print(['', 'Coverage', ...coverageTable(coverageMap, root)])
    for (const miss of missedThresholds(coverageMap, thresholds)) fail(miss)
    const context = fromC8('istanbul-lib-report').createContext({ dir, coverageMap })
    for (const [writer, name] of writers)
      fromC8('istanbul-reports').create(writer, { projectRoot: root, file: name, subdir: name }).execute(context)
    if (writers.length > 0) print([`Coverage reports are in ${shown(dir)}.`])
  }
}

function requireFromC8(root: string): NodeJS.Require {
  const manifest = unlessThrows(() => require.resolve('c8/package.json', { paths: [root, __dirname] }))
  if (!manifest)
    throw new UsageError('--coverage needs the package c8, which is not installed. Run: npm install --save-dev c8')
  checkPeerVersion('c8', '--coverage', manifest)
  return createRequire(manifest)
}

/** Absolute paths, in sorted order. */
function coveredFiles(
  { root, file: configFile, testPaths, setupFiles }: ResolvedConfig,
  { include, exclude, dir }: CoverageSettings,
  loaded: readonly { file: string }[],
  testFiles: readonly string[],
): string[] {
  const isExcluded = matcher(root, exclude)
  const isOutsideTests = (file: string): boolean => !testPaths.some((path) => path !== root && isWithin(file, path))
  const candidates = new Set(
    include.length > 0
      ? include.flatMap((glob) => filesUnder(root, glob)).filter(matcher(root, include))
      : loaded.map(({ file }) => file).filter((file) => isWithin(file, root) && isOutsideTests(file)),
  )
  for (const file of [configFile ?? '', ...setupFiles, ...testFiles]) candidates.delete(file)
  const isSource = (file: string): boolean => SCRIPT.test(file) && !NEVER_COUNTED.test(file)
  return [...candidates].filter((file) => isSource(file) && !isExcluded(file) && !isWithin(file, dir)).sort()
}

/** A glob that matches a folder matches all in it. */
function matcher(root: string, globs: readonly string[]): (file: string) => boolean {
  const relativeGlobs = globs.map((glob) => configPattern(glob.replace(/^\.\/|\/$/g, '')))
  const matches = picomatch(
    relativeGlobs.flatMap((glob) => (glob === '.' || glob === '' ? '**' : [glob, `${glob}/**`])),
    { dot: true },
  )
  return (file) => matches(fromRoot(root, file))
}

function filesUnder(root: string, glob: string): string[] {
  const base = resolveOnDisk(root, picomatch.scan(glob).base)
  if (isFolder(base)) return walk(base, { skip: (_path, entry) => entry.isSymbolicLink() }).files
  return existsSync(base) ? [base] : []
}

function coverageTable(map: CoverageMap, root: string): string[] {
  const figures = (summary: CoverageSummary): string[] => COVERAGE_METRICS.map((metric) => `${summary[metric].pct}%`)
  const rows = map.files().map((file) => {
    const coverage = map.fileCoverageFor(file)
    return [fromRoot(root, file), ...figures(coverage.toSummary()), gapsIn(coverage.getLineCoverage())]
  })
  const head = ['file', ...COVERAGE_METRICS, 'lines not run']
  return columns([head, ...rows, ['all files', ...figures(map.getCoverageSummary())]], 'lrrrrl')
}

function missedThresholds(map: CoverageMap, thresholds: CoverageSettings['thresholds']): string[] {
  const summary = map.getCoverageSummary()
  return COVERAGE_METRICS.flatMap((metric) => {
    const { covered, total, pct } = summary[metric]
    const threshold = thresholds[metric] ?? 0
    if (total === 0 || (covered * 100) / total >= threshold) return []
    return `Coverage of ${metric} is ${pct}% (${covered} of ${total}), below the threshold of ${threshold}%.`
  })
}

/** `4, 9-12`. A line with no code does not split a gap. */
function gapsIn(counts: Record<number, number>): string {
  const gaps: string[][] = []
  let isOpen = false
  for (const [line, count] of Object.entries(counts)) {
    if (count === 0 && isOpen) gaps.at(-1)?.splice(1, 1, line)
    else if (count === 0) gaps.push([line])
    isOpen = count === 0
  }
  const shown = gaps.slice(0, MAX_GAPS_SHOWN).map((gap) => gap.join('-'))
  return [...shown, ...(gaps.length > MAX_GAPS_SHOWN ? ['…'] : [])].join(', ')
}

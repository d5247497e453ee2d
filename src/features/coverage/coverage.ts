/** Makes a run's coverage from its recordings: the figures, their table, and the thresholds that they miss. */

import type { CoverageMap, CoverageSummary, FileCoverageData } from 'istanbul-lib-coverage'
import { fromRoot } from '../../core/discover/test-files'
import { readSource } from '../../core/load/read-source'
import { columns } from './columns'
import { type CoverageScope, coveredFiles } from './covered-files'
import { fileCoverage } from './file-coverage'
import { COVERAGE_METRICS, type CoverageSettings } from './options'
import type { Recording } from './recorder'
import type { ScriptRecording } from './source-positions'

const MAX_GAPS_SHOWN = 8

/** `problems` names the files that had to be left out. */
export async function measureFiles(
  scope: CoverageScope,
  recordings: readonly Recording[],
  testFiles: ReadonlySet<string>,
): Promise<{ files: FileCoverageData[]; problems: string[] }> {
  const scripts = new Map<string, ScriptRecording[]>()
  for (const script of recordings.flatMap((recording) => recording.scripts)) {
    scripts.set(script.file, [...(scripts.get(script.file) ?? []), script])
  }
  const files: FileCoverageData[] = []
  const problems: string[] = []
  for (const file of coveredFiles(scope, scripts.keys(), testFiles)) {
    try {
      const data = await fileCoverage(file, readSource(file), scripts.get(file) ?? [])
      if (data) files.push(data)
    } catch (error) {
      problems.push(`Coverage leaves out ${fromRoot(scope.root, file)}: ${(error as Error).message}.`)
    }
  }
  return { files, problems }
}

export function coverageTable(map: CoverageMap, root: string): string[] {
  const figures = (summary: CoverageSummary): string[] => COVERAGE_METRICS.map((metric) => `${summary[metric].pct}%`)
  const rows = map.files().map((file) => {
    const coverage = map.fileCoverageFor(file)
    return [fromRoot(root, file), ...figures(coverage.toSummary()), gapsIn(coverage.getLineCoverage())]
  })
  const head = ['file', ...COVERAGE_METRICS, 'lines not run']
  return columns([head, ...rows, ['all files', ...figures(map.getCoverageSummary())]], 'lrrrrl')
}

export function missedThresholds(map: CoverageMap, thresholds: CoverageSettings['thresholds']): string[] {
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

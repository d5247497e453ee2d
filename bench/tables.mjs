// Prints the benchmark's figures as Markdown.
import { readFileSync } from 'node:fs'
import { availableParallelism, cpus, loadavg, machine, totalmem, type } from 'node:os'
import { join } from 'node:path'
import { REPO } from './project.mjs'
import { PEERS, runners } from './runners.mjs'
import { testCount } from './workloads.mjs'

const NONE = 'n/a'

const versionIn = (dir) => JSON.parse(readFileSync(join(dir, 'package.json'), 'utf8')).version
const seconds = (value) => value.toFixed(value < 1 ? 3 : 2)
const megabytes = (value) => (value === undefined ? NONE : `${Math.round(value)} MB`)

export const labelOf = (entry) => [runners[entry.runner].name, entry.note].filter(Boolean).join(', ')

function table(head, rows) {
  return [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')
}

function median(values) {
  const sorted = values.toSorted((a, b) => a - b)
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2
}

function figureOf(row, figure) {
  if (!row || row.fault) return undefined
  return figure === 'time' ? median(row.times) : row.memory
}

export function setting(packages, rounds) {
  const cores = `${availableParallelism()} cores (${cpus()[0]?.model.trim() ?? 'unknown processor'})`
  const peers = packages.map((name) => `${name}@${versionIn(join(PEERS, 'node_modules', name))}`)
  return [
    `- Machine: ${cores}, ${Math.round(totalmem() / 2 ** 30)} GiB, ${type()} ${machine()}, load ${loadavg()[0].toFixed(1)}`,
    `- Versions: Node ${process.versions.node}, staf ${versionIn(REPO)}${peers.length ? `; peers ${peers.join(', ')}` : ''}`,
    `- Time: the median of ${rounds} interleaved ${rounds === 1 ? 'round' : 'rounds'}, after a warm-up`,
    '- Memory: the peak resident size of the whole process tree, sampled in one more run',
  ].join('\n')
}

export function workloadTable({ name, about, rows }) {
  const cells = rows.map((row) => {
    if (row.fault) return [labelOf(row), `FAILED: ${row.fault}`, NONE, NONE, NONE, NONE, NONE]
    const time = figureOf(row, 'time')
    const ratio = time / figureOf(rows[0], 'time')
    return [
      labelOf(row),
      testCount(row.suite).toLocaleString('en'),
      `${seconds(time)} s`,
      `${seconds(Math.min(...row.times))} to ${seconds(Math.max(...row.times))} s`,
      Number.isNaN(ratio) ? NONE : ratio.toFixed(2),
      megabytes(row.memory),
      Number.isNaN(row.cpuTimes[0]) ? NONE : `${seconds(median(row.cpuTimes))} s`,
    ]
  })
  const head = ['runner', 'tests passed', 'time', 'range', 'times the first row', 'peak memory', 'processor time']
  return `### ${name}: ${about}\n\n${table(head, cells)}`
}

/** The targets are set for the full sizes, so a smoke run is not judged by them. */
export function targetTable(results, { smoke }) {
  const cells = results.flatMap(({ name, entries, targets, rows }) =>
    targets.map(({ figure, of, against, atMost, under }) => {
      const byId = (list, id) => list.find((entry) => entry.id === id)
      const value = figureOf(byId(rows, of), figure) / (against ? figureOf(byId(rows, against), figure) : 1)
      const compared = [of, against].filter(Boolean).map((id) => labelOf(byId(entries, id)))
      const limit = `${atMost ? `at most ${atMost}` : `under ${under}`}${against ? '' : ' MB'}`
      const start = [name, `${figure}: ${compared.join(' / ')}`, limit]
      if (Number.isNaN(value)) return [...start, NONE, 'not measured']
      const verdict = (atMost ? value <= atMost : value < under) ? 'met' : 'missed'
      return [...start, against ? value.toFixed(2) : megabytes(value), smoke ? 'not judged' : verdict]
    }),
  )
  return `### Targets\n\n${table(['workload', 'figure', 'target', 'measured', 'verdict'], cells)}`
}

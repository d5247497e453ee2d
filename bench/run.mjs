// `npm run bench`: runs the same suites on staf and its peers. Tables go to stdout, progress to stderr.
import { mkdtempSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { findChromium } from './browser.mjs'
import { IncompleteRun, measure } from './measure.mjs'
import { installPeers, writeProject } from './project.mjs'
import { runners } from './runners.mjs'
import { labelOf, setting, targetTable, workloadTable } from './tables.mjs'
import { workloads } from './workloads.mjs'

const USAGE = `Usage: npm run bench -- [options]
  --workloads A,B  of ${Object.keys(workloads({})).join(', ')} (default: all)
  --runners A,B    of ${Object.keys(runners).join(', ')} (default: all)
  --rounds N       timed runs of each (default: 5)
  --keep           keep the generated projects, and print how to run each
  --smoke          tiny suites; by default one round of staf alone, which needs no peers`

function readOptions() {
  const [text, flag] = [{ type: 'string' }, { type: 'boolean' }]
  const options = { workloads: text, runners: text, rounds: text, keep: flag, smoke: flag, help: flag }
  try {
    const { values } = parseArgs({ options })
    const rounds = Number(values.rounds ?? (values.smoke ? 1 : 5))
    if (!Number.isInteger(rounds) || rounds < 1) throw new Error('--rounds takes a whole number, 1 or more.')
    const runnerIds = choose('runner', values.runners ?? (values.smoke ? 'staf' : undefined), runners)
    const all = workloads(values)
    const chosen = choose('workload', values.workloads, all)
      .map((name) => ({ name, ...all[name], rows: all[name].entries.filter((it) => runnerIds.includes(it.runner)) }))
      .filter(({ rows }) => rows.length > 0)
    if (chosen.length === 0) throw new Error('None of these runners takes part in these workloads.')
    if (chosen.some(({ rows }) => rows[0].suite.answersIn) && !findChromium()) {
      throw new Error('The workload "browser" needs Chromium. Put it on PATH, set CHROMIUM_PATH, or use --workloads.')
    }
    return { ...values, rounds, chosen }
  } catch (error) {
    console.error(`${error.message}\n\n${USAGE}`)
    process.exit(2)
  }
}

function choose(kind, list, known) {
  const names = list?.split(',') ?? Object.keys(known)
  const unknown = names.find((name) => !Object.hasOwn(known, name))
  if (unknown !== undefined) throw new Error(`Unknown ${kind} "${unknown}".`)
  return [...new Set(names)]
}

async function runWorkload(workload, { root, rounds, keep, signal }) {
  const rows = workload.rows.map((entry) => {
    const project = writeProject(join(root, `${workload.name}-${entry.id}`), entry.runner, entry.suite)
    if (keep) console.error(`cd ${project.dir} && ${project.command.join(' ')}`)
    return { ...entry, project, times: [], cpuTimes: [] }
  })

  async function pass(title, order, figure, record) {
    console.error(`${workload.name}: ${title}`)
    for (const row of order.filter(({ fault }) => !fault)) {
      try {
        record(row, await measure(row.project, figure, signal))
      } catch (error) {
        if (!(error instanceof IncompleteRun)) throw error
        row.fault = error.message
        process.exitCode = 1
        console.error(`${labelOf(row)} failed: ${error.message}. Its output ends:\n${error.cause}`)
      }
    }
  }

  // A cold run empties the runner's caches first, so there the warm-up fills only the system's file cache.
  await pass('warm-up', rows, 'time', () => {})
  const choices = rows[0].suite.atOnceChoices ?? []
  for (const atOnce of choices.length > 1 ? choices : []) {
    for (const { project } of rows) project.atOnce = atOnce
    await pass(`trying ${atOnce} at once`, rows, 'time', (row, time) => {
      if (!row.best || time < row.best.time) row.best = { time, atOnce }
    })
  }
  for (const row of rows.filter(({ best }) => best)) {
    row.project.atOnce = row.best.atOnce
    row.note = `${row.best.atOnce} at once`
  }
  for (let round = 0; round < rounds; round++) {
    // Each round starts with another runner, so that none always has the same place.
    const order = rows.map((_, index) => rows[(index + round) % rows.length])
    await pass(`round ${round + 1} of ${rounds}`, order, 'time', (row, time) => {
      row.times.push(time)
      row.cpuTimes.push(row.project.cpuSeconds)
    })
  }
  await pass('memory', rows, 'memory', (row, memory) => Object.assign(row, { memory }))
  return { ...workload, rows }
}

const options = readOptions()
if (options.help) {
  console.log(USAGE)
  process.exit(0)
}
const packages = [...new Set(options.chosen.flatMap(({ rows }) => rows.flatMap((it) => runners[it.runner].packages)))]
installPeers(packages)

const root = realpathSync(mkdtempSync(join(tmpdir(), 'staf-bench-')))
const interrupt = new AbortController()
if (!options.keep) process.on('exit', () => rmSync(root, { recursive: true, force: true, maxRetries: 3 }))
for (const [name, code] of Object.entries({ SIGINT: 130, SIGTERM: 143 })) {
  process.on(name, () => {
    interrupt.abort()
    process.exit(code)
  })
}

console.log(setting(packages, options.rounds))
const results = []
for (const workload of options.chosen) {
  results.push(await runWorkload(workload, { ...options, root, signal: interrupt.signal }))
  console.log(`\n${workloadTable(results.at(-1))}`)
}
console.log(`\n${targetTable(results, options)}`)

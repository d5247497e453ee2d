// Runs staf diagnose on suites with a planted cause, and prints how often it is right. Exits with 1 if a target is missed.
//   node bench/diagnose.mjs [--only 0-9] [--results FILE]
// With --results, each suite's result is added to FILE, and suites that it holds are not run again.
import { spawnSync } from 'node:child_process'
import { appendFileSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { generate, suites } from './diagnose-suites.mjs'

const COMMAND = fileURLToPath(new URL('../dist/cli.js', import.meta.url))
const MAX_FIRST_RUNS = 60

const { values } = parseArgs({ options: { only: { type: 'string' }, results: { type: 'string' } } })
const [first = 0, last = values.only ? first : Infinity] = values.only?.split('-').map(Number) ?? []
const stored = values.results && existsSync(values.results) ? readFileSync(values.results, 'utf8') : ''
const results = stored.split('\n').flatMap((line) => (line ? JSON.parse(line) : []))

for (const suite of suites.slice(first, last + 1)) {
  if (results.some(({ seed }) => seed === suite.seed)) continue
  const result = measure(suite)
  results.push(result)
  console.error(JSON.stringify(result))
  if (values.results) appendFileSync(values.results, `${JSON.stringify(result)}\n`)
}
if (results.length === 0) throw new Error(`--only: expected a range within 0-${suites.length - 1}.`)
process.exitCode = Number(!report())

function measure(suite) {
  const folder = mkdtempSync(join(tmpdir(), 'staf-diagnose-'))
  const { PATH, SystemRoot } = process.env
  const staf = (args, env) =>
    spawnSync(process.execPath, [COMMAND, ...args], {
      cwd: folder,
      encoding: 'utf8',
      env: { PATH, SystemRoot, ...env },
    })
  try {
    const { victim, culprits } = runUntilItFails(suite, folder, staf)
    // With a budget that no search reaches, the figures do not depend on the machine's speed.
    const { stdout, stderr, status } = staf(['diagnose', '--json', '--budget=1h'])
    if (status !== 0) throw new Error(`staf diagnose ended with ${status}:\n${stderr}`)
    const { cause, others, runs, reproduce } = JSON.parse(stdout).tests.find(({ id }) => id === victim)
    const isRight = cause === suite.cause && others.toSorted().join() === culprits.toSorted().join()
    // The generated ids need no quotes.
    const shown = reproduce && staf([...reproduce.split(' ').slice(2), '--quiet'])
    const reproduces = shown ? shown.status === 1 && shown.stdout.includes('wrong total') : null
    return {
      seed: suite.seed,
      cause,
      isRight,
      namesInnocent: others.some((id) => !culprits.includes(id)),
      runs,
      reproduces,
    }
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}

/** As a team meets a flake: in the first run in which it shows. */
function runUntilItFails(suite, folder, staf) {
  for (let variant = 0; variant < MAX_FIRST_RUNS; variant++) {
    const planted = generate(suite, variant)
    for (const [name, text] of Object.entries(planted.files)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true })
      writeFileSync(join(folder, name), text)
    }
    const args = suite.args.map((arg) => (arg === '--shuffle' ? `--shuffle=${variant}` : arg))
    if (staf([...args, '--quiet'], { OUTAGE: '1' }).stdout.includes('wrong total')) return planted
  }
  throw new Error(`Suite ${suite.seed} did not fail in ${MAX_FIRST_RUNS} runs.`)
}

/** Returns whether all targets are met. */
function report() {
  const rows = results.map((result) => ({ ...suites[result.seed], ...result }))
  const count = (group, key) => group.filter((row) => row[key]).length
  const line = (name, group) => {
    const runs = group.map((row) => row.runs).sort((a, b) => a - b)
    const cells = [
      name,
      group.length,
      count(group, 'isRight'),
      count(group, 'namesInnocent'),
      runs[runs.length >> 1],
      runs.at(-1),
    ]
    return `| ${cells.join(' | ')} |`
  }
  console.log('| Planted | Suites | Right | Innocent named | Median experiments | Most |\n|---|---|---|---|---|---|')
  for (const kind of new Set(suites.map((suite) => suite.kind))) {
    const group = rows.filter((row) => row.kind === kind)
    if (group.length > 0) console.log(line(kind, group))
  }
  console.log(`${line('all', rows)}\n`)
  const among500 = rows.filter((row) => row.isLast)
  const commands = rows.filter((row) => row.reproduces !== null)
  const targets = [
    [
      `right cause and tests in 95%: ${count(rows, 'isRight')} of ${rows.length}`,
      count(rows, 'isRight') >= 0.95 * rows.length,
    ],
    [
      `an innocent test named in at most 1%: ${count(rows, 'namesInnocent')}`,
      count(rows, 'namesInnocent') <= 0.01 * rows.length,
    ],
    among500.length > 0 && [
      `one polluter among 500 in at most 30 experiments: ${among500.map((row) => row.runs).join(', ')}`,
      among500.every((row) => row.isRight && row.runs <= 30),
    ],
    [
      `reproduce shows the failure: ${count(commands, 'reproduces')} of ${commands.length}`,
      commands.every((row) => row.reproduces),
    ],
  ].filter(Boolean)
  for (const [text, isMet] of targets) console.log(`- ${isMet ? 'met' : 'MISSED'}: ${text}`)
  return targets.every(([, isMet]) => isMet)
}

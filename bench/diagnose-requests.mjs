// Runs staf diagnose and staf races on tests that flake through a request, and on sound ones. Exits with 1 if a target is missed.
//   node bench/diagnose-requests.mjs [--only 0-9] [--repeats 5] [--results FILE]
// With --results, each test's result is added to FILE, and tests that it holds are not run again.
import { spawnSync } from 'node:child_process'
import {
  appendFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { requestSuites } from './request-flakes.mjs'

const PACKAGE = fileURLToPath(new URL('..', import.meta.url))
const MAX_FIRST_RUNS = 5
const MAX_EXPERIMENTS = 15

const options = { only: { type: 'string' }, repeats: { type: 'string', default: '5' }, results: { type: 'string' } }
const { values } = parseArgs({ options })
const [first = 0, last = values.only ? first : Infinity] = values.only?.split('-').map(Number) ?? []
const stored = values.results && existsSync(values.results) ? readFileSync(values.results, 'utf8') : ''
const results = stored.split('\n').flatMap((line) => (line ? JSON.parse(line) : []))

for (const suite of requestSuites.slice(first, last + 1)) {
  if (results.some(({ name }) => name === suite.name)) continue
  const result = measure(suite)
  results.push(result)
  console.error(JSON.stringify(result))
  if (values.results) appendFileSync(values.results, `${JSON.stringify(result)}\n`)
}
process.exitCode = Number(!report())

function measure({ files, ...facts }) {
  const folder = mkdtempSync(join(tmpdir(), 'staf-diagnose-'))
  const { PATH, SystemRoot } = process.env
  const staf = (args, env) =>
    spawnSync(process.execPath, [join(PACKAGE, 'dist/cli.js'), ...args], {
      cwd: folder,
      encoding: 'utf8',
      env: { PATH, SystemRoot, ...env },
    })
  const verdictOf = (command) => {
    const { stdout, stderr } = staf([command, '--json', '--budget=5m'])
    if (!stdout) throw new Error(`staf ${command} gave no verdict on "${facts.name}":\n${stderr}`)
    const [{ cause, disturbance, runs, summary }] = JSON.parse(stdout).tests
    return {
      cause,
      disturbance,
      runs,
      summary,
      isRight: cause === facts.cause && (!disturbance || disturbance.startsWith(facts.request)),
    }
  }
  try {
    for (const name of ['test', 'node_modules']) mkdirSync(join(folder, name))
    symlinkSync(PACKAGE, join(folder, 'node_modules/staf'), 'junction')
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text)
    const races = facts.cause === 'answer' ? undefined : verdictOf('races')
    if (facts.cause === 'none') return { ...facts, races }
    for (let runs = 1; staf([], { BAD_LUCK: '1' }).status !== 1; runs++)
      if (runs === MAX_FIRST_RUNS) throw new Error(`"${facts.name}" did not fail with bad luck.`)
    const diagnose = verdictOf('diagnose')
    const repeats = diagnose.disturbance ? Number(values.repeats) : 0
    const again = Array.from({ length: repeats }, () => staf([`--disturb=${diagnose.disturbance}`]).stdout)
    // A disturbance that meets no request also fails the run, so the exit code would not do.
    const reproduced = again.filter((output) => /\b1 (failed|broken)\b/.test(output)).length
    return { ...facts, races, diagnose, repeats, reproduced }
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}

/** Returns whether all targets are met. */
function report() {
  const of = (...causes) => results.filter(({ cause }) => causes.includes(cause))
  const isQuickAndRight = ({ diagnose }) => diagnose.isRight && diagnose.runs <= MAX_EXPERIMENTS
  const isNamed = ({ races }) => races.cause === 'timing'
  console.log('| Planted | Tests | Diagnosed right | Most experiments | Named by races |\n|---|---|---|---|---|')
  for (const cause of ['timing', 'answer', 'none']) {
    for (const where of ['HTTP', 'browser']) {
      const rows = of(cause).filter((row) => row.where === where)
      const diagnosed = rows.flatMap(({ diagnose }) => diagnose ?? [])
      const right = diagnosed.filter(({ isRight }) => isRight)
      const cells = diagnosed.length > 0 ? [right.length, Math.max(...diagnosed.map(({ runs }) => runs))] : ['', '']
      console.log(
        `| ${[`${cause}, ${where}`, rows.length, ...cells, cause === 'answer' ? '' : rows.filter(isNamed).length].join(' | ')} |`,
      )
    }
  }
  const flakes = of('timing', 'answer')
  const sum = (key) => flakes.reduce((total, row) => total + row[key], 0)
  const targets = [
    [
      `the right request within ${MAX_EXPERIMENTS} experiments`,
      flakes.filter(isQuickAndRight).length,
      flakes.length,
      0.9,
    ],
    ['its disturbance fails the test', sum('reproduced'), sum('repeats'), 0.95],
    [
      'staf races names the request',
      of('timing').filter(({ races }) => races.isRight).length,
      of('timing').length,
      0.85,
    ],
    ['staf races names no sound test', of('none').filter((row) => !isNamed(row)).length, of('none').length, 1],
  ].map(([text, hits, all, share]) => ({ text: `${text}: ${hits} of ${all}`, isMet: hits >= share * all }))
  for (const { text, isMet } of targets) console.log(`- ${isMet ? 'met' : 'MISSED'}: ${text}`)
  return targets.every(({ isMet }) => isMet)
}

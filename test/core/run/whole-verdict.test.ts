// Runs generated suites with generated flags, and holds each exit code against what the tests themselves say they did.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { config, project, suite } from '../../support/project'

/** For a longer search: VERDICT_RUNS=200 VERDICT_SEED=7 npx staf test/verdicts/whole-verdict.test.ts --timeout 0 */
const { VERDICT_RUNS = 6, VERDICT_SEED = 12 } = process.env

const sometimes = (times) => fc.nat(times - 1).map((pick) => pick === 1)
const among = (...values) => fc.noBias(fc.constantFrom(...values))

const cases = fc.noBias(
  fc.record({
    tests: fc.array(
      fc.record({
        suite: among('A', 'B'),
        does: among('pass', 'pass', 'pass', 'pass', 'fail', 'fail', 'flake', 'throwLate', 'takeDown', 'interrupt'),
        skip: sometimes(8),
        quarantine: sometimes(3),
        needs: fc.option(fc.nat(), { freq: 2 }),
      }),
      { minLength: 3, maxLength: 6 },
    ),
    classMark: among('', '', '@serial', '@scenario'),
    projects: among([''], [''], ['x', 'y']),
    onFailure: among('', '', '', 'run.stop()', 'tests.length = 0', 'tests.pop()'),
    health: fc.boolean(),
    flags: fc.subarray(['--retries 1', '--bail', '--threads 2', '--workers 1', '--shuffle 3', '--repeat 2']),
    shards: among(
      [[]],
      [[]],
      [
        ['--shard', '1/2'],
        ['--shard', '2/2'],
      ],
    ),
    fixed: fc.nat(63),
  }),
)

const CONFIG_HEAD = `import fs from 'node:fs'
  const check = () => { if (!fs.existsSync('down')) return true; fs.rmSync('down'); return false }`

/** Each attempt traces `NAME@PROJECT passed` or `failed`. A test whose bit is set in FIXED passes. */
const ACT = `import fs from 'node:fs'
  async function act(name, bit, does, { properties }) {
    const key = name + '@' + (properties.project ?? '')
    const isFixed = Number(process.env.FIXED) & bit
    const isFirst = nth(key) === 1
    if (isFixed || does === 'pass' || (!isFirst && does !== 'fail' && does !== 'throwLate')) return trace(key, 'passed')
    trace(key, 'failed')
    if (does === 'throwLate') return void setTimeout(() => assert.fail('late'), 5)
    if (does === 'takeDown') fs.writeFileSync('down', '')
    if (does !== 'interrupt') assert.fail('wrong')
    process.kill(process.env.STAF_WORKER ? process.ppid : process.pid, 'SIGTERM')
    await sleep(600_000)
  }`

function filesOf({ tests, classMark, projects, onFailure, health }) {
  const method = ({ does, skip, quarantine, prerequisite }, n) => {
    const marks = [skip && '@skip', quarantine && `@quarantine('known')`]
    if (prerequisite !== undefined) marks.push(`@dependsOn('${tests[prerequisite].suite}.t${prerequisite}')`)
    return `${marks.filter(Boolean).join(' ')} async t${n}(_, t) { await act('t${n}', ${1 << n}, '${does}', t) }`
  }
  const classes = ['A', 'B'].map((name) => {
    const methods = tests.flatMap((test, n) => (test.suite === name ? method(test, n) : []))
    return methods.length > 0 ? `${classMark} export class ${name} {\n${methods.join('\n')}\n}` : ''
  })
  const settings = [
    projects.length > 1 && 'projects: { x: {}, y: {} }',
    health && 'health: { check, interval: 1 }',
    onFailure &&
      `analyze(test, result, tests, run) {
        if (result.status === 'passed') return
        trace('cut', test.testProperties.testName, test.testProperties.project ?? ''); ${onFailure}
      }`,
  ]
  return {
    'staf.config.ts': config(settings.filter(Boolean).join(', '), CONFIG_HEAD),
    'test/a.test.ts': suite(`${ACT}\n${classes.join('\n')}`),
  }
}

/** The tests for which a green run has no excuse, by the trace of every run so far. */
function unproven({ tests, projects }, trace) {
  const last = new Map(trace.map((line) => line.split(' ').slice(0, 2)))
  const isSkipped = (n) => tests[n].skip || (tests[n].prerequisite !== undefined && isSkipped(tests[n].prerequisite))
  // The hook's cut is the user's own if the failure behind it was a flake. After any other, the run must not be green.
  const wasCut = trace.some((line) => {
    const [word, name, project] = line.split(' ')
    return word === 'cut' && trace.includes(`${name}@${project} passed`) && tests[name.slice(1)].does !== 'fail'
  })
  return tests.flatMap((test, n) =>
    projects
      .map((project) => `t${n}@${project}`)
      .filter((key) => !test.quarantine && !isSkipped(n) && last.get(key) !== 'passed' && (last.has(key) || !wasCut)),
  )
}

async function holds(generated) {
  const tests = generated.tests.map(({ needs, ...test }, n) => ({
    ...test,
    prerequisite: needs === null || n === 0 ? undefined : needs % n,
  }))
  const spec = { ...generated, tests }
  const site = project(filesOf(spec))
  const flags = spec.flags.flatMap((flag) => flag.split(' '))
  const staf = (args, fixed = 0) => site.staf(args, { keepTrace: true, env: { FIXED: String(fixed) } })
  const check = (exits, what) => {
    if (exits.every((exit) => exit === 0)) assert.deepEqual(unproven(spec, site.trace()), [], `${what} was green`)
  }

  const first = []
  for (const [n, shard] of spec.shards.entries()) {
    const args = [...flags, ...shard, '--reporter', `journal=first-${n}.ndjson`]
    let { exit } = await staf(args)
    while (exit === 143) ({ exit } = await staf([...args, '--resume']))
    assert.ok(exit === 0 || exit === 1, `the first run exited with ${exit}`)
    first.push(exit)
  }
  check(first, 'the first run')
  if (!first.includes(1)) return

  const second = []
  for (const [n, shard] of spec.shards.entries()) {
    const args = ['--last-failed', '--pass-with-no-tests', '--reporter', `journal=rerun-${n}.ndjson`]
    second.push((await staf([...flags, ...shard, ...args], spec.fixed)).exit)
  }
  check(second, 'the rerun')
  check([(await staf(['report', '*.ndjson'])).exit], 'the merged report')
}

export class WholeVerdictTest {
  async exitCode0MeansThatEveryTestPassedWasSkippedByItsAuthorOrWasCutByAHook() {
    await fc.assert(fc.asyncProperty(cases, holds), {
      seed: Number(VERDICT_SEED),
      numRuns: Number(VERDICT_RUNS),
      endOnFailure: true,
    })
  }
}

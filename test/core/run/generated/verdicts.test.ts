// Plays generated runs, shards, reruns and edits, and holds each exit code and report to what the bodies say they did.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import fc from 'fast-check'
import { each } from 'staf'
import { redisServer } from '../../../features/redis/redis-server'
import { project } from '../../../support/project'
import { checkAttempts, checkReports, objections, REPORTS, resultsIn } from './oracle'
import { behavioursFile, cases, filesOf } from './suites'

/** `npm run test:verdicts` sets them for a longer search. */
const { VERDICT_RUNS = 8, VERDICT_SEED = 1 } = process.env
const seeds = Array.from({ length: Number(VERDICT_RUNS) }, (_, n) => ({ seed: Number(VERDICT_SEED) + n }))

async function play(spec) {
  const site = project(filesOf(spec))
  const flags = spec.flags.flatMap((flag) => flag.split(' '))
  const gate = spec.gate ? ['--gate', spec.gate] : []
  const staf = async (args, env = {}) => {
    fs.rmSync(site.at('out'), { recursive: true, force: true })
    const got = await site.staf([...args, ...REPORTS], { keepTrace: true, env })
    assert.ok([0, 1, 143].includes(got.exit), `staf ${args.join(' ')} exited with ${got.exit}`)
    const allure = fs.readdirSync(site.at('out/allure')).filter((name) => name.endsWith('-result.json'))
    return {
      ...got,
      report: checkReports(
        site,
        got,
        allure.map((name) => JSON.parse(site.read(`out/allure/${name}`))),
      ),
    }
  }
  if (spec.tests.some(({ does }) => does === 'differ')) {
    await site.staf(['-u'], { env: { ALL_PASS: '1' } })
    fs.rmSync(site.at('.staf'), { recursive: true })
  }
  site.write({ 'trace.log': '' })
  if (spec.executor === 'workers') flags.push('--workers', '1')
  const redis = spec.executor === 'redis' && (await redisServer()).url
  if (redis) site.start(['worker', '--redis', redis], { keepTrace: true })

  /** Runs each shard to its end. Resolves to whether all were green, and to what they logged. */
  async function run(name, args = [], { env = {}, word = 'did', shards = spec.shards } = {}) {
    const [from, exits] = [site.trace().length, []]
    for (let index = 1; index <= shards; index++) {
      const part = shards > 1 ? ['--shard', `${index}/${shards}`] : gate
      // A Redis worker serves one config.
      const where = redis && word === 'did' ? ['--redis', redis] : []
      const all = [...flags, ...part, ...where, ...args, '--reporter', `journal=${name}-${index}.ndjson`]
      const start = site.trace().length
      let got = await staf(all, env)
      while (got.exit === 143) got = await staf([...all, '--resume'], env)
      checkAttempts(got.report, resultsIn(site.trace().slice(start), word))
      exits.push(got.exit)
    }
    return {
      isGreen: exits.every((exit) => exit === 0),
      trace: site.trace().slice(from),
      gate: shards > 1 ? '' : spec.gate,
    }
  }
  const report = async (...names) => ({
    isGreen: (await staf(['report', ...names.map((name) => `${name}-*.ndjson`), ...gate])).exit === 0,
    gate: spec.gate,
  })
  const hold = (what, { isGreen, gate }, trace, earlier = []) =>
    assert.deepEqual(isGreen ? objections(spec, trace, { gate, earlier }) : [], [], `${what} was green`)

  const isDown = spec.providerIsDown && spec.tests.some(({ rows }) => rows === 'provider')
  const first = await run('first', [], { env: isDown ? { PROVIDER_IS_DOWN: '1' } : {} })
  hold('the first run', first, first.trace)
  if (spec.shards > 1) hold('the report of its shards', await report('first'), first.trace)
  const isFaultless = !isDown && [...resultsIn(first.trace).values()].flat().every((result) => result === 'passed')
  if (isFaultless && !spec.gate) assert.ok(first.isGreen, 'a run in which nothing failed was red')

  if (spec.next === 'newBug' || spec.next === 'changed') {
    const git = (...args) =>
      execFileSync('git', ['-c', 'user.name=a', '-c', 'user.email=a@b', ...args], { cwd: site.dir, stdio: 'pipe' })
    if (spec.next === 'changed') for (const args of [['init'], ['add', '.'], ['commit', '-m', 'first']]) git(...args)
    site.write(behavioursFile(spec.tests, ({ mended, does }) => (mended && does !== 'flake' ? 'pass' : 'crash')))
    const second = await run('second', spec.next === 'changed' ? ['--changed', '--pass-with-no-tests'] : [])
    if (!spec.tests.every(({ does, mended }) => does === (mended ? 'pass' : 'crash')))
      hold('the run after the edit', second, second.trace, first.trace)
    return
  }
  if (first.isGreen) return
  const rerun = ['--last-failed', '--pass-with-no-tests']
  if (spec.next.startsWith('other')) {
    const other = spec.next === 'otherVar' ? ['--var', 'device=phone'] : ['-c', 'phone.config.ts']
    await run('phone', [...other, ...(spec.tests[0].mended ? rerun : [])], { word: 'phone', shards: 1 })
    hold("the report with the phone's run", await report('first', 'phone'), first.trace)
  }
  site.write(behavioursFile(spec.tests, ({ mended, does }) => (mended ? 'pass' : does)))
  const second = await run('rerun', rerun)
  const both = [...first.trace, ...second.trace]
  // The gate of a rerun sees only the tests that ran again.
  if (!second.gate) hold('the rerun', second, both, first.trace)
  hold('the merged report', await report('first', 'rerun'), both, first.trace)
}

export class GeneratedVerdictsTest {
  @each(seeds)
  async everyReportSaysWhatTheBodiesDid({ seed }) {
    const [spec] = fc.sample(cases, { seed, numRuns: 1 })
    console.log(JSON.stringify(spec))
    await play(spec)
  }
}

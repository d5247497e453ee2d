import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import { each } from 'staf'
import { config, project, repoRoot } from '../../support/project'
import { expectedLines, SAMPLE, USES_SAMPLE } from './sample'

const sampleTest = `import { adder, Cart, grade, kind } from '../src/sample.js'\n${USES_SAMPLE}`
const HALF = 'export function half(n) {\n  if (n) return 1\n  return 2\n}\n'
const halfTest = "import { half } from '../src/half'; export class HalfTest { runs() { half(1) } }"

/** The numbers of one kind of record for one file: `DA` by line, `FNDA` by name. */
function lcov(site, file, kind = 'DA') {
  const section = site.read('reports/coverage/lcov.info').split(`SF:${file}\n`)[1].split('end_of_record')[0]
  const pairs = [...section.matchAll(new RegExp(`^${kind}:(.+),(.+)$`, 'gm'))]
  return Object.fromEntries(pairs.map(([, a, b]) => (kind === 'FNDA' ? [b, Number(a)] : [a, Number(b)])))
}

export class CoverageTest {
  @each([{ type: 'commonjs' }, { type: 'module' }])
  async countsExactLines({ type }) {
    const site = project({
      'package.json': JSON.stringify({ type }),
      'src/sample.ts': SAMPLE,
      'test/sample.test.ts': sampleTest,
      'test/page.ts': 'export const page = () => 1',
    })
    for (const cache of ['cold', 'warm']) {
      const { exit, stdout } = await site.staf(['--coverage'])
      assert.equal(exit, 0)
      assert.deepEqual(lcov(site, 'src/sample.ts'), expectedLines(), cache)
      assert.match(stdout, /^ {2}src\/sample\.ts +68\.42% +70% +70% +33\.33% +10, 13-18, 46, 55$/m)
      assert.doesNotMatch(stdout, /page\.ts/)
      assert.match(stdout, /\n4 passed, 0 failed, 0 skipped\n$/)
    }
    const called = { grade: 3, unused: 0, empty: 1, constructor: 1, add: 2, total: 1, clear: 0, kind: 2, adder: 1 }
    assert.deepEqual(lcov(site, 'src/sample.ts', 'FNDA'), { ...called, '(anonymous)': 0 })
    const { b } = JSON.parse(site.read('reports/coverage/coverage-final.json'))[site.at('src/sample.ts')]
    assert.equal(JSON.stringify(Object.values(b)), '[[0,3],[3,0],[0,0],[0,1],[2,0],[0,0]]')
  }

  @each([{ type: 'commonjs' }, { type: 'module' }])
  async addsUpTheWorkers({ type }) {
    const site = project({
      'package.json': JSON.stringify({ type }),
      'src/sample.ts': SAMPLE,
      'test/sample.test.ts': `${sampleTest}\ntrace(process.env.STAF_MEASURE && process.env.STAF_WORKER ? 'leaked' : 'loaded')`,
    })
    const { exit, stdout, trace } = await site.staf(['--coverage', '--workers', '2'])
    assert.equal(exit, 0)
    assert.deepEqual(new Set(trace), new Set(['loaded']))
    assert.deepEqual(lcov(site, 'src/sample.ts'), expectedLines(trace.length))
    assert.doesNotMatch(stdout, /Warning/)
  }

  async warnsOfAWorkerThatDied() {
    const site = project({
      'src/half.ts': HALF,
      'test/a.test.ts': "export class ATest { dies() { process.kill(process.pid, 'SIGKILL') } }",
      'test/half.test.ts': halfTest,
    })
    const { exit, output } = await site.staf(['--coverage', '--workers', '1'])
    assert.equal(exit, 1)
    assert.match(output, /1 worker did not exit cleanly, so what ran there was not measured/)
    assert.deepEqual(lcov(site, 'src/half.ts'), { 2: 1, 3: 0 })
  }

  async countsAFileHoweverItIsLoaded() {
    const site = project({
      'src/half.ts': HALF,
      'src/waits.ts': `await null\n${HALF}`,
      'src/mocked.ts': HALF,
      'src/user.ts': "import { half } from './mocked'\nexport const use = () => half(1)",
      'test/a.test.mts': halfTest.replace('half(1)', 'half(0)'),
      'test/half.test.ts': `${halfTest}\nimport * as waits from '../src/waits'; waits.half(1)`,
      'test/user.mock.ts':
        "import { mockModule } from 'staf/mock'; mockModule('../src/mocked', () => ({ half: () => 7 }))",
      'test/user.test.ts': "import { use } from '../src/user'; export class UserTest { runs() { trace(use()) } }",
    })
    const { exit, output, trace } = await site.staf(['--coverage'])
    assert.deepEqual([exit, trace], [0, ['7']])
    assert.doesNotMatch(output, /Warning|mocked\.ts/)
    assert.deepEqual(lcov(site, 'src/half.ts'), { 2: 2, 3: 1 })
    assert.deepEqual(lcov(site, 'src/waits.ts'), { 1: 1, 3: 1, 4: 0 })
    assert.deepEqual(lcov(site, 'src/user.ts'), { 2: 1 })
  }

  async seesThatAnEarlyReturnSkipsAllThatFollows() {
    const site = project({
      'src/half.ts': `export function half(n) {
        if (n) return 1
        const sign = n < 0 ? -1 : 1
        for (const each of [1, 2]) n += each
        return sign || n
      }
      export function whole(n) {
        if (n === 1) return 1
        const size = n < 0 ? -n : n
        for (let left = size; left > 0; left--)
          n += left
        return n
      }`,
      'test/half.test.ts': `${halfTest}\nimport { whole } from '../src/half'; whole(1); whole(5)`,
    })
    await site.staf(['--coverage'])
    assert.deepEqual(lcov(site, 'src/half.ts'), { 2: 1, 3: 0, 4: 0, 5: 0, 8: 2, 9: 1, 10: 1, 11: 5, 12: 1 })
  }

  async countsWhatTheConfigLoadsAndWhatNothingLoads() {
    const plain = `\uFEFF${HALF.replace('export ', 'exports.half = ').replaceAll('\n', '\r\n')}`
    const site = project({
      'staf.config.ts': config(
        "coverage: { include: 'src', exclude: '**/made-*', formats: ['lcov', 'html', 'cobertura'] }, setup() { half(0) }",
        "import { half } from './src/half'",
      ),
      'src/half.ts': HALF,
      'src/plain.cjs': plain,
      'src/never.ts': HALF,
      'src/types.ts': 'export type A = 1',
      'src/made-up.ts': HALF,
      'src/broken.ts': 'export const = (',
      'test/half.test.ts': `${halfTest}\nrequire('../src/plain.cjs').half(1)`,
    })
    const { exit, stdout, stderr } = await site.staf(['--coverage', '--reporter', 'json'])
    assert.equal(exit, 0)
    assert.equal(JSON.parse(stdout).summary.passed, 1)
    assert.deepEqual(stderr.match(/^ {2}src\/\S+/gm), ['  src/half.ts', '  src/never.ts', '  src/plain.cjs'])
    assert.match(stderr, /Coverage leaves out src\/broken\.ts/)
    assert.deepEqual(lcov(site, 'src/half.ts'), { 2: 2, 3: 1 })
    assert.deepEqual(lcov(site, 'src/plain.cjs'), { 1: 1, 2: 1, 3: 0 })
    assert.deepEqual(lcov(site, 'src/never.ts'), { 2: 0, 3: 0 })
    assert.match(site.read('reports/coverage/lcov-report/index.html'), /never\.ts/)
    assert.match(site.read('reports/coverage/cobertura-coverage.xml'), /filename="src\/never\.ts"/)
  }

  async failsTheRunBelowAThreshold() {
    const site = project({
      'staf.config.ts': config(`exit: () => 0, coverage: { thresholds: { lines: 50, functions: 100 } }, environments: {
        strict: { coverage: { thresholds: { lines: 50.1 } } },
        empty: { coverage: { include: 'scr/**' } },
        wrong: { coverage: { thresholds: { line: 1, branches: 101 } } } }`),
      'src/half.ts': HALF,
      'test/half.test.ts': halfTest,
    })
    assert.equal((await site.staf(['--coverage'])).exit, 0)

    const strict = await site.run(['--coverage', '-e', 'strict', '--reporter', 'journal=run.ndjson'])
    assert.equal(strict.exit, 1)
    assert.deepEqual(
      strict.report.errors.map(({ message }) => message),
      ['Coverage of lines is 50% (1 of 2), below the threshold of 50.1%.'],
    )
    assert.match(strict.stdout, /\n1 passed, 0 failed, 0 skipped\n$/)
    assert.equal(JSON.parse(site.read('run.ndjson').trim().split('\n').at(-1)).exitCode, 1)

    const empty = await site.staf(['--coverage', '-e', 'empty'])
    assert.equal(empty.exit, 1)
    assert.match(empty.stdout, /no source file to measure/)
    assert.equal(site.exists('reports/coverage/lcov.info'), false)

    const wrong = await site.staf(['--coverage', '-e', 'wrong'])
    assert.equal(wrong.exit, 2)
    assert.match(wrong.stderr, /unknown key "coverage\.thresholds\.line"\. Did you mean "lines"\?/)
    assert.match(wrong.stderr, /coverage\.thresholds\.branches: expected a percentage/)
  }

  async refusesBeforeTheTestsRun() {
    const site = project({ 'test/a.test.ts': "export class ATest { runs() { trace('ran') } }", reports: '' })
    const blocked = await site.staf(['--coverage'])
    assert.deepEqual([blocked.exit, blocked.trace], [2, []])
    assert.match(blocked.stderr, /Cannot write coverage to reports.coverage: a part of the path is a file/)

    // A copy of staf that has all its packages but c8.
    for (const name of ['dist', 'package.json'])
      fs.cpSync(path.join(repoRoot, name), site.at(`copy/${name}`), { recursive: true })
    fs.mkdirSync(site.at('copy/node_modules'))
    for (const name of fs.readdirSync(path.join(repoRoot, 'node_modules')).filter((name) => name !== 'c8')) {
      fs.symlinkSync(path.join(repoRoot, 'node_modules', name), site.at(`copy/node_modules/${name}`))
    }
    const bare = await site.staf(['--coverage'], { command: [site.at('copy/dist/cli.js')] })
    assert.deepEqual([bare.exit, bare.trace], [2, []])
    assert.equal(
      bare.stderr,
      '--coverage needs the package c8, which is not installed. Run: npm install --save-dev c8\n',
    )
  }

  async loadsNothingWithoutItsFlag() {
    const site = project({
      'staf.config.ts': config('coverage: { thresholds: { lines: 100 } }'),
      'test/a.test.ts': 'export class ATest { runs() { for (const file in require.cache) trace(file) } }',
    })
    const { exit, trace } = await site.staf()
    assert.equal(exit, 0)
    assert.ok(trace.some((file) => file.endsWith('cli.js')))
    const optional = /istanbul|trace-mapping|dist.part-(measuring|recorder|watch|watcher|coverage)\.js/
    assert.deepEqual(
      trace.filter((file) => optional.test(file)),
      [],
    )
  }
}

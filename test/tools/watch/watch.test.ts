import assert from 'node:assert/strict'
import fs from 'node:fs'
import { currentTest } from 'staf'
import { config, isAlive, project, until } from '../../support/project'

const testFile = (name, head = '', said = "''") =>
  `${head}\nexport class ${name.toUpperCase()}Test { runs() { trace('${name}' + ${said}) } }`

function watching(files, args = []) {
  const site = project(files)
  const { child, seen, done } = site.start(['--watch', ...args])
  currentTest().onCleanup(() => child.kill('SIGINT') && done)
  const runs = () => seen.stderr.split('Waiting for changes').length - 1
  let [awaited, read] = [0, 0]

  /** What the next run traced. A run that nothing asked for would come first, and so fail the test. */
  async function next() {
    awaited++
    await until(() => runs() >= awaited || child.exitCode !== null)
    const lines = site.trace().slice(read)
    read += lines.length
    return lines
  }

  /** Saves as many editors do: a new file takes the place of the old. */
  function save(name, text) {
    site.write({ [`${name}.tmp~`]: text })
    fs.renameSync(site.at(`${name}.tmp~`), site.at(name))
    return next()
  }
  return { ...site, child, seen, done, next, save, runs }
}

export class WatchTest {
  async runsWhatAChangeAffects() {
    const site = watching(
      {
        'tsconfig.json': '{ "compilerOptions": { "paths": { "@app/*": ["./src/*"] } } }',
        'src/price.ts': "export { rate } from './deep/rate.js'",
        'src/deep/rate.ts': 'export const rate = 1',
        'src/types.ts': 'export type Rate = number',
        'src/old.cjs': "exports.word = require('./words.json').word",
        'src/words.json': '{ "word": "x" }',
        'test/a.test.ts': testFile('a', "import { rate } from '@app/price'", 'rate'),
        'test/b.test.ts': testFile(
          'b',
          "import type { Rate } from '../src/types'; const old = require('../src/old.cjs')",
          'old.word',
        ),
        'test/c.test.mts': testFile('c', "import { rate } from '@app/deep/rate'", 'rate'),
      },
      ['--reporter', 'json'],
    )
    assert.deepEqual(await site.next(), ['a1', 'bx', 'c1'])
    site.write({ 'src/types.ts': 'export type Rate = 2', 'src/unused.ts': '', 'src/words.json': '{ "word": "x" }' })
    assert.deepEqual(await site.save('src/deep/rate.ts', 'export const rate = 2'), ['a2', 'c2'])
    assert.match(site.seen.stderr, /src.deep.rate\.ts changed: running 2 files\./)
    assert.deepEqual(await site.save('src/words.json', '{ "word": "y" }'), ['by'])
    site.write({ 'src/words.json': '{ "word": "z" }' })
    assert.deepEqual(await site.next(), ['bz'])

    site.child.kill('SIGINT')
    const { exit, stdout } = await site.done
    assert.equal(exit, 130)
    assert.doesNotMatch(stdout, /Waiting|changed/)
  }

  async runsATestAgainWhenItsDataChangesButNotForWhatTheRunWrote() {
    const site = watching({
      'data/user.txt': 'ann',
      'data/state.txt': '',
      'test/a.test.ts': testFile(
        'a',
        "const fs = require('node:fs'); require('node:child_process').execSync('echo x >> data/state.txt'); fs.statSync('data/state.txt')",
        "fs.readFileSync('data/user.txt')",
      ),
      'test/b.test.ts': testFile('b'),
    })
    assert.deepEqual(await site.next(), ['aann', 'b'])
    assert.deepEqual(await site.save('data/user.txt', 'bob'), ['abob'])
    assert.deepEqual(await site.save('test/b.test.ts', testFile('b', '', '2')), ['b2'])
  }

  async runsATestAgainWhenItsFileOfRowsChanges() {
    const site = watching({
      'data/rates.csv': 'rate,country\n19,DE',
      'test/a.test.ts': `import { each, rowsFrom } from 'staf'
        export class A { @each(rowsFrom<{ rate: string }>('../data/rates.csv')) adds({ rate }) { trace(rate) } }`,
      'test/b.test.ts': testFile('b'),
    })
    assert.deepEqual(await site.next(), ['19', 'b'])
    assert.deepEqual(await site.save('data/rates.csv', 'rate,country\n7,DE'), ['7'])
  }

  async followsFilesThatComeGoAndBreak() {
    const site = watching({ 'test/a.test.ts': testFile('a'), 'test/b.test.ts': testFile('b') })
    assert.deepEqual(await site.next(), ['a', 'b'])
    assert.deepEqual(await site.save('test/new/c.test.ts', testFile('c', "import { n } from '../../lib/n'", 'n')), [])
    assert.match(site.seen.output, /Cannot find module/)
    assert.deepEqual(await site.save('lib/n.ts', 'export const n = ('), [])
    assert.deepEqual(await site.save('lib/n.ts', 'export const n = 1'), ['c1'])

    fs.rmSync(site.at('test/a.test.ts'))
    await until(() => /a\.test\.ts changed: no test is affected/.test(site.seen.stderr))
    fs.renameSync(site.at('lib'), site.at('away'))
    assert.deepEqual(await site.next(), [])
    assert.deepEqual(await site.save('lib/n.ts', 'export const n = 2'), ['c2'])
  }

  async runsAllForSettingsAndNothingForItsOwnReports() {
    const good = config(
      "reporters: ['console', ['json', { file: 'test/last.json' }]], vars",
      "import { vars } from './vars'; try { require('./test/last.json') } catch {}",
    )
    const site = watching({
      'staf.config.ts': 'export default {',
      'tsconfig.json': '{ "extends": "./base" }',
      'base.json': '{}',
      'vars.ts': 'export const vars = {}',
      '.env': 'WORD=1',
      'test/a.test.ts': testFile('a', '', 'process.env.WORD'),
      'test/b.test.ts': testFile('b', '', 'typeof process.send'),
    })
    assert.deepEqual(await site.next(), [])
    assert.match(site.seen.stderr, /staf\.config\.ts could not be loaded/)
    assert.deepEqual(await site.save('staf.config.ts', good), ['a1', 'bundefined'])
    assert.deepEqual(await site.save('.env', 'WORD=2'), ['a2', 'bundefined'])
    assert.deepEqual(await site.save('base.json', '{ "compilerOptions": {} }'), ['a2', 'bundefined'])
    assert.deepEqual(await site.save('vars.ts', 'export const vars = { n: 1 }'), ['a2', 'bundefined'])
    assert.deepEqual(site.seen.stderr.match(/^\S+(?= .*changed| changed)/gm), [
      'staf.config.ts',
      '.env',
      'base.json',
      'vars.ts',
    ])
  }

  async keepsToTheCommandLineAndToEditsMadeDuringARun() {
    const site = watching(
      {
        'n.ts': 'export const n = 1',
        'test/a.test.ts': `import { n } from '../n'
          export class ATest {
            async chosen() { trace('a' + n); while (!require('node:fs').existsSync('go')) await sleep(20) }
            other() { trace('other') }
          }`,
        'test/b.test.ts': testFile('b'),
        'test/c.test.ts': testFile('c', "import '../n'"),
      },
      ['test/a.test.ts::ATest::chosen', 'test/b.test.ts'],
    )
    await until(() => site.trace().length > 0)
    site.write({ 'n.ts': 'export const n = 2', go: '' })
    await until(() => site.runs() === 2)
    assert.deepEqual(site.trace(), ['a1', 'b', 'a2'])
  }

  async endsItsRunOnASignal() {
    const site = watching({
      'test/a.test.ts': `export class ATest {
        async waits() { trace(process.pid); await sleep(600_000) }
        afterEach() { trace('torn down') }
      }`,
    })
    const pid = await until(() => site.trace()[0])
    assert.notEqual(Number(pid), site.child.pid)
    site.child.kill('SIGINT')
    const { exit, trace } = await site.done
    assert.deepEqual([exit, trace[1], isAlive(pid)], [130, 'torn down', false])
  }

  async followsMocksAndMeasuresEachRun() {
    const mock = (n) => `import { mockModule } from 'staf/mock'; mockModule('../src/n', () => ({ n: ${n} }))`
    const site = watching(
      {
        'staf.config.ts': config("workers: 1, coverage: { include: 'src/b.ts', thresholds: { lines: 100 } }"),
        'src/n.ts': 'export const n = 0',
        'src/b.ts': 'export const b = 0',
        'test/a.mock.ts': mock(1),
        'test/a.test.ts': testFile('a', "import { n } from '../src/n'", 'n'),
        'test/b.test.ts': testFile('b', "import '../src/b'"),
      },
      ['--coverage'],
    )
    assert.deepEqual(await site.next(), ['a1', 'b'])
    assert.deepEqual(await site.save('test/a.mock.ts', mock(2)), ['a2'])
    await until(() => site.seen.stdout.endsWith('\n1 passed, 0 failed, 0 skipped\n'))
    assert.deepEqual(site.seen.stdout.match(/(?<=all files +)\d+%/g), ['100%', '0%'])
    assert.doesNotMatch(site.seen.output, /threshold/)
  }

  async refusesAWrongCommandLine() {
    const site = project({ 'test/a.test.ts': testFile('a') })
    const missing = await site.staf(['--watch', 'test/nope.test.ts'])
    assert.equal(missing.exit, 2)
    assert.match(missing.stderr, /There is no file or folder "test\/nope\.test\.ts"/)
    const both = await site.staf(['--watch', '--resume'])
    assert.equal(both.exit, 2)
    assert.match(both.stderr, /cannot be used together/)
  }
}

import assert from 'node:assert/strict'
import { each } from 'staf'
import { isAssertionError } from '../../src/base/errors/error-record'
import { config, project } from '../support/project'

const notPassed = (got) =>
  Object.fromEntries(Object.entries(got.outcomes).filter(([, outcome]) => outcome !== 'passed'))
const messageOf = (got, name) => got.test(name).attempts[0].errors[0].message

export class GlobalsTest {
  @each([{ workers: 0 }, { workers: 1 }])
  async aMochaSuiteRunsWithItsRootHooks({ workers }) {
    const got = await project({
      'staf.config.ts': config(`globals: true, order: 'mocha', setupFiles: ['test/hooks', './test/more.js']`),
      'test/hooks.js': `exports.mochaHooks = {
        beforeAll() { this.site = 'shop'; trace('once') },
        afterAll: [(done) => { trace('end'); done() }],
      }`,
      'test/more.js': `beforeAll(() => trace('file')); afterEach(function () { trace(this.currentTest.title) })`,
      'test/a.js': `const assert = require('assert')
        context('a', async function () {
          describe('nested', () => specify('last', () => {}))
          it('inherits', function () { assert.equal(this.site, 'shop') })
          it('waits', (next) => { setTimeout(() => next(new Error('late')), 5) })
          it('takes false for success', (cb) => cb(false))
          it('returns an error', async () => new Error('expected'))
          it('has fixtures', ({ env }, t) => assert.deepEqual([env, t.attempt], ['default', 1]))
          xit('later', () => {})
        })`,
      'test/b.mjs': `import { suite, test, setup } from 'mocha'
        suite('b', () => { let n = 0; setup(() => n++); test('tdd', () => trace(n)) })`,
    }).run(['--workers', `${workers}`])
    assert.deepEqual(notPassed(got), { waits: 'broken', later: 'skipped' })
    assert.deepEqual(got.trace, [
      ...['once', 'file', 'inherits', 'waits', 'takes false for success', 'returns an error', 'has fixtures', 'last'],
      ...['file', '1', 'tdd', 'end'],
    ])
  }

  @each([{ args: [] }, { args: ['--threads', '4', '--shuffle', '3'] }, { args: ['--workers', '1', '--retries', '1'] }])
  async spiesAndFakeTimersStayInTheirFile({ args }) {
    const got = await project({
      'staf.config.ts': config(`globals: true`),
      'test/a.test.js': `jest.useFakeTimers({ now: 5 }); jest.spyOn(Math, 'random').mockReturnValue(2)
        test('ticks', () => {
          const fired = jest.fn()
          setTimeout(fired, 60_000); jest.advanceTimersByTime(60_000)
          expect(fired).toBeCalledTimes(1); expect(Date.now()).toBe(60_005)
        })
        test('spies', () => { vi.stubEnv('SHOP', 'a'); expect(Math.random()).toBe(2) })
        afterAll(() => { expect(Math.random()).toBe(2); jest.resetAllMocks() })`,
      'test/b.test.js': `const atLoad = [Date.now(), Math.random()], own = jest.fn(() => 'kept')
        test.each([1, 2])('is untouched %i', async () => {
          await new Promise((resolve) => setTimeout(resolve, 5))
          for (const [now, random] of [atLoad, [Date.now(), Math.random()]]) expect([now > 1e12, random < 1]).toEqual([true, true])
          expect([own(), process.env.SHOP]).toEqual(['kept', undefined])
        })`,
    }).run(args)
    assert.deepEqual([got.exit, got.report.summary.passed], [0, 4])
  }

  @each([{ isolate: true }, { isolate: false }])
  async modulesAreStrictAndTheirCyclesLoadAsUnderTsc({ isolate }) {
    const got = await project({
      'staf.config.ts': config(`globals: true, isolate: ${isolate}`),
      'tsconfig.json': JSON.stringify({ compilerOptions: { target: 'es2020', esModuleInterop: true } }),
      'src/index.ts': `export * from './registry'; export * from './late'`,
      'src/late.ts': `export const late = 'late'`,
      'src/registry.ts': `import { Entry } from './entry'
        export const limit = 3
        export class Registry { static all = []; static first = new Entry(); static count = this.all.length }`,
      'src/entry.ts': `import * as index from './index'; import { limit, Registry } from './registry'
        export const early = limit, readLate = () => index.late
        export class Entry { constructor() { Registry.all.push(this) } }`,
      'test/a.test.ts': `import { Registry } from '../src'; import { early, readLate } from '../src/entry'
        it('loads', () => trace(String(early), readLate(), Registry.count, Object.getOwnPropertyNames(Registry).length))`,
      'test/b.test.js': `import 'node:os'\nit('is strict', () => expect(() => { Object.freeze({}).a = 1 }).toThrow())`,
      'test/c.test.ts': `it('is a script', () => { Object.freeze({}).a = 1 })`,
    }).run()
    assert.deepEqual([got.report.summary.passed, got.trace], [3, ['undefined late 1 6']])
  }

  async underIsolateAFileKeepsTheGlobalsAndVariablesThatItAssigns() {
    const shows = (name) => `it('${name}', async () => {
      await sleep(1)
      const { WHO, GONE, LATE, SWAPPED } = process.env
      trace('${name}', fetch.name, [WHO, GONE, LATE, SWAPPED].join('/'), shared === require('../state'))
    })`
    const got = await project({
      'staf.config.ts': config(`globals: true, isolate: true, setupFiles: ['setup.js']`),
      'state.js': '',
      'setup.js': `global.shared = require('./state')`,
      'test/a.test.ts': `;(global as any).fetch = function fake() {}; process.env.WHO = 'a'; delete process.env.GONE
        beforeAll(() => { process.env['LATE'] ??= 'late' }); ${shows('a')}`,
      'test/b.test.js': `process.env.WHO = 'b'
        beforeAll(() => { process.env = { ...process.env, SWAPPED: 'swapped' } }); ${shows('b')}`,
      'test/c.test.js': `${shows('c')}
        it('isolates', () => jest.isolateModulesAsync(async () => expect(await 1 && require('../state')).not.toBe(shared)))`,
    }).run(['--threads', '3'], { env: { GONE: 'here' } })
    assert.deepEqual(
      [got.exit, got.trace.sort()],
      [0, ['a fake a//late/ true', 'b fetch b/here//swapped true', 'c fetch /here// true']],
    )
  }

  async underIsolateAFileKeepsTheMembersOfBuiltInsThatItReplaces() {
    const sees = `it('sees', () => trace(process.argv.length === 0, process.platform === 'os2', Date.now() === 1, Math.random() === 2, 'mock' in console.warn))`
    const got = await project({
      'staf.config.ts': config(`globals: true, isolate: true`),
      'test/a.test.js': `process.argv = []; global.Date.now = () => 1
        beforeAll(() => { Object.defineProperty(process, 'platform', { value: 'os2' }); Math.random = () => 2; console.warn = jest.fn() })
        ${sees}`,
      'test/b.test.js': sees,
    }).run()
    assert.deepEqual([got.exit, got.trace], [0, ['true true true true true', 'false false false false false']])
  }

  async errorsAreComparedAsTheFilesRunnerDoes() {
    const tests = (runner) => `const fail = () => { throw new TypeError('no') }
      describe('in', () => {
        it('${runner} same', async () => { expect(fail).toThrow(new TypeError('no')); await expect(async () => fail()).rejects.toThrow(new TypeError('no')) })
        it('${runner} type', () => expect(fail).toThrowError(new Error('no')))
        it('${runner} field', () => expect([Object.assign(new Error(), { status: 500 })]).toEqual([Object.assign(new Error(), { status: 404 })]))
        it('${runner} name', { repeats: 2 }, () => trace(expect.getState().currentTestName))
      })`
    const got = await project({
      'staf.config.ts': config(`globals: true`),
      'test/a.test.ts': tests('Jest'),
      'test/b.test.ts': `import { expect } from 'vitest'\n${tests('Vitest')}`,
    }).run()
    assert.deepEqual(notPassed(got), { 'Vitest type': 'failed', 'Vitest field': 'failed' })
    assert.deepEqual(got.trace, ['in Jest name', 'in > Vitest name'])
    assert.match(got.output, /"Vitest name" runs once/)
  }

  async jestAndVitestIdiomsGiveTheirOwnVerdicts() {
    const got = await project({
      'staf.config.ts': config(`globals: true`),
      'test/a.test.ts': `import { expect, it, jest } from '@jest/globals'
        jest.setTimeout(20_000); jest.retryTimes(1)
        it('is retried', () => expect(nth('try')).toBe(2))
        it.each\`a | b
          \${1} | \${2}\`('table $a', (row) => expect(row).toEqual({ a: 1, b: 2 }))
        it.concurrent.each([{ env: 1 }, {}])('row %#', ({ env }) => expect(env).not.toBe('default'))
        it.failing('is known', () => expect(() => {}).toThrowError())
        it('rejects', () => expect(Promise.reject(new Error('a'))).rejects.toThrowError('b'))`,
      'test/b.test.mts': `import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest'
        describe('async', async () => {
          const name = await sleep(1).then(() => 'is declared late')
          beforeEach((context) => { context.n = 1; return () => trace('returned') })
          afterEach(() => trace('first')); afterEach(() => trace('second'))
          it(name, ({ n = 0, task, expect }) => expect([n, task.name]).toEqual([1, name]))
        })
        it('resets', () => { const one = vi.fn(() => 1).mockReturnValue(2); vi.resetAllMocks(); expect(one()).toBeOneOf([1]) })
        it('has a message', () => expect(vi.fn(), 'the cart').toHaveBeenCalledOnce())
        it('polls', async () => { let n = 0; await expect.poll(() => ++n, { interval: 1 }).toBe(3) })
        it('fakes the date', () => { vi.setSystemTime('2030-01-01'); expect(new Date().getUTCFullYear()).toBe(2030) })
        it.skipIf(true)('is left out', () => {})
        it('skips', (t) => t.skip())`,
      'test/c.test.ts': `jest.mock('./cart'); it('mocks', () => {})`,
      'test/d.test.ts': `const test = (target, key) => { target[key].__testdeck_name = key }
        export class DeckTest { adds() { trace('deck') } before() {} }
        test(DeckTest.prototype, 'adds'); it('deck', () => new DeckTest().adds())`,
    }).run()
    assert.deepEqual(notPassed(got), {
      'is retried': 'flaky',
      rejects: 'failed',
      'has a message': 'failed',
      'is left out': 'skipped',
      skips: 'skipped',
    })
    assert.equal(got.report.tests.length, 14)
    assert.equal(got.test('is declared late').className, 'async')
    assert.match(messageOf(got, 'has a message'), /^the cart: .*called once/)
    assert.deepEqual(got.trace, ['try', 'try', 'second', 'first', 'returned', 'deck'])
    assert.match(got.report.errors[0].message, /jest\.mock\('\.\/cart'\) does not work.*mockModule/)
  }

  @each([{ type: 'commonjs' }, { type: 'module' }])
  async isolateGivesEachFileItsModulesAndSetup({ type }) {
    const test = `import { items } from '../src/cart'
      items.push('own')
      test('sees', () => trace(items.join()))
      test('resets', async () => { jest.resetModules(); expect((await import('../src/cart')).items).toEqual([]) })`
    const got = await project({
      'package.json': JSON.stringify({ type }),
      'staf.config.ts': config(`globals: true, isolate: true, setupFiles: 'setup.ts'`),
      'setup.ts': `import { items } from './src/cart'\nitems.push('setup'); before(() => { items.push('hook') })`,
      'src/cart.ts': 'export const items: string[] = []',
      'test/a.test.ts': test,
      'test/b.test.ts': test,
    }).run(['--workers', '1'])
    assert.deepEqual([got.exit, got.trace], [0, ['setup,own,hook', 'setup,own,hook']])
  }

  @each([{ workers: 0 }, { workers: 1 }])
  async anAfterThatATestCallsRunsWhenAllTestsHaveEnded({ workers }) {
    const got = await project({
      'staf.config.ts': config(`globals: true`),
      'test/a.js': `before(() => { after(function (done) { this.timeout(5000); trace('closed'); done() }) })
        it('a', () => { after(() => { throw new Error('still open') }) })`,
      'test/b.js': `it('b', () => trace('b')); it('c', () => { afterAll(() => trace('never')) })`,
    }).run(['--workers', `${workers}`])
    assert.deepEqual([got.exit, notPassed(got), got.trace], [1, { c: 'broken' }, ['b', 'closed']])
    assert.match(got.report.errors[0].message, /still open/)
  }

  async mistakesAreSaidOnceWithTheirRemedy() {
    const test = `describe('a', () => it('b', () => trace('ran')))`
    const { run, staf, write } = project({ 'test/a.js': test, 'test/b.js': test, 'test/c.js': test })
    const missing = await run()
    assert.equal(missing.report.errors.filter(({ name }) => name === 'ReferenceError').length, 1)
    assert.match(
      missing.report.errors[0].message,
      /describe is not defined in test\/a\.js and 2 more files\. Set globals/,
    )
    write({ 'staf.config.ts': config('globals: true') })
    assert.deepEqual((await run(['--last-failed'])).trace, ['ran', 'ran', 'ran'])
    write({
      'staf.config.ts': config(`globals: true, setupFiles: 'bad.js'`),
      'bad.js': `throw new Error('no database')`,
    })
    const failed = await run()
    assert.deepEqual([failed.exit, failed.trace, failed.report.errors[0].file], [1, [], 'bad.js'])
    write({ 'staf.config.ts': config(`setupFiles: 'gone.js'`) })
    assert.match((await staf()).stderr, /setupFiles: "gone\.js" is neither a file/)
  }

  async globsChooseOnlyWhatTheyMatch() {
    const test = `export class ATest { a() {} }`
    const { staf, write } = project({
      'staf.config.ts': config(`testPath: ['src/**/*.spec.ts', 'src/*/e2e'], ignore: 'old'`),
      ...{ 'src/main.ts': `throw new Error('loaded')`, 'src/app/main.ts': `throw new Error('loaded')` },
      ...{ 'src/a.spec.ts': test, 'src/cart/b.spec.ts': test, 'src/cart/e2e/c.ts': test, 'src/old/d.spec.ts': test },
    })
    const listed = async (...args) =>
      JSON.parse((await staf(['list', '--json', ...args])).stdout).tests.map(({ file }) => file)
    assert.deepEqual(await listed(), ['src/a.spec.ts', 'src/cart/b.spec.ts', 'src/cart/e2e/c.ts'])
    assert.deepEqual(await listed('src/cart'), ['src/cart/b.spec.ts', 'src/cart/e2e/c.ts'])
    assert.doesNotMatch((await staf(['src/app'])).output, /loaded/)
    write({ 'staf.config.ts': config(`testPath: ['src/*.spec.ts', 'src/*.spek.ts']`) })
    assert.match((await staf()).stderr, /testPath "src\/\*\.spek\.ts" matches no file/)
  }

  async supertestAndSinonFailuresAreAssertions() {
    const messages = [
      'expected 200 "OK", got 404 "Not Found"',
      'expected one of "200, 201", got 404 "Not Found"',
      'expected "ETag" header field',
      'expected "Content-Type" matching /json/, got "text/html"',
      'expected "Allow" of "GET", got "PUT"',
      'expected {\n  a: 1\n} response body, got {}',
      "expected body 'a' to match /b/",
    ]
    for (const message of messages) assert.ok(isAssertionError(new Error(message)), message)
    assert.ok(isAssertionError(Object.assign(new Error('not called'), { name: 'AssertError' })))
    for (const message of ['ECONNREFUSED: Connection refused', 'expected a string, got 5']) {
      assert.ok(!isAssertionError(new Error(message)), message)
    }
  }
}

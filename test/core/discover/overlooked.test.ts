import assert from 'node:assert/strict'
import { config, project } from '../../support/project'

/** What staf reads from names and source, and must not misread in silence. */
export class OverlookedTest {
  async bracketsInAFolderAndTextLikeAHelperAreLiteral() {
    const test = (name) => `export class A { runs() { trace('${name}') } }`
    const folders = ['(admin)', 'admin', '(shop)/[...slug]', '(shop)/[user-id]', '(shop)/[id]', '(shop)/cart', 'old']
    const helpers = [
      'var x = __toESM(require("a"))',
      'var __name=(target,value)',
      'require("staf-import:a")',
      '__toESM(require("a"),1)',
    ]
    const got = await project({
      'staf.config.ts': config(`testPath: ['app/(shop)/**/*.test.ts', 'app/**/*.test.ts'],
        ignore: ['app/(admin)/**', '**/[...slug]/**', 'app/(shop)/[user-id]/*', '**/[id]/**', 'app/(old|new)/**']`),
      ...Object.fromEntries(folders.map((name) => [`app/${name}/a.test.ts`, test(name)])),
      'app/text.test.ts': `import * as os from 'node:os'; await 0
        export class A { runs() { trace(os.EOL && ${JSON.stringify(helpers)}.join()) } }`,
      'app/variables.test.ts': `var __export = (a, b) => a + b; const __name = (f, name) => name; const __toESM = (a) => 'own ' + a
        const same = __toESM(typeof require('node:os')); function shadowed() {}
        export class A { runs() { const shadowed = () => {}; trace(__export(1, 2), __name(shadowed, 'n'), same, shadowed.name) } }`,
    }).run()
    assert.deepEqual(got.trace, ['(shop)/cart', 'admin', helpers.join(), '3 n own object shadowed'])
  }

  async aCallbackIsWaitedForOrRefused() {
    const late = (name) => `setTimeout(${name}, 5, new Error('late'))`
    const got = await project({
      'staf.config.ts': config('globals: true, timeout: 300'),
      'test/a.test.js': `
        it('inText', (go) => { String('go.json'); ${late('go')} })
        it('namedAsContext', (context) => { setTimeout(() => context(new Error('late'))) })
        it('nameRead', (go) => { String(go.name); go.calls = 0; ${late('go')} })
        it('shadowed', (go) => { [{}].map((go) => go.id); ${late('go')} })
        it('byArguments', function (go) { ${late('arguments[0]')} })
        it('neverCalled', (finish) => {})
        it('object', (t) => { String(t.task.name); Object.keys(t) })`,
      'test/b.test.ts': `import { it } from 'staf/suite'
        it('inSuite', (go: any) => { setTimeout(() => go(), 60_000).unref() })`,
      'test/c.test.ts': `export class C { async inClass(done: any) { setTimeout(() => done(), 60_000).unref() } }`,
    }).run()
    const passed = Object.keys(got.outcomes).filter((name) => got.outcomes[name] === 'passed')
    assert.deepEqual([passed, got.report.tests.length], [['object'], 8])
    for (const name of ['inText', 'namedAsContext', 'nameRead', 'shadowed', 'byArguments'])
      assert.equal(got.test(name).attempts[0].errors[0].message, 'late', name)
    assert.match(got.test('inClass').attempts[0].errors[0].message, /without waiting for "done"/)
    assert.match(got.report.errors[0].message, /without waiting for "go"/)
  }

  async aProvidedFunctionAndARowAreNoCallbacks() {
    const got = await project({
      'staf.config.ts': config(`provide: (_, { testName }) => (testName === 'calls' ? trace : {})`),
      'test/a.test.ts': `export class A { calls() { return (request: any) => request('provided') } }`,
      'test/b.test.ts': `import { it } from 'staf/suite'
        it.each([{ apply: 'row' }])('reads', (next: any) => trace(next.apply))`,
    }).staf()
    assert.deepEqual([got.exit, got.trace], [0, ['provided', 'row']])
  }

  async aSpyRunsAloneHoweverItsFileIsWritten() {
    const spying = (call) => `it('spies', async () => {
      ${call}(Math, 'random').mockReturnValue(2); await new Promise((resolve) => setTimeout(resolve, 30)) })`
    const { run, write } = project({
      'staf.config.ts': config('globals: true, threadCount: 4'),
      'helper.js': 'exports.fake = (...args) => jest.spyOn(...args)',
      'test/a.test.js': Buffer.from(`\ufeff${spying('jest.spyOn')}`, 'utf16le'),
      'test/b.test.js': `const { spyOn: watch } = jest; ${spying('watch')}`,
      'test/z.test.js': `it('watches', async () => {
        for (let turn = 0; turn < 20; turn++) { expect(Math.random()).toBeLessThan(1); await new Promise((resolve) => setTimeout(resolve, 2)) } })`,
    })
    const alone = await run()
    assert.deepEqual([alone.exit, alone.report.warnings], [0, []])
    write({ 'test/y.test.js': spying(`require('../helper').fake`) })
    assert.match((await run()).report.warnings.join(), /test\/y\.test\.js: a helper made a spy/)
  }
}

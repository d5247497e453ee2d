import assert from 'node:assert/strict'
import { each } from 'staf'
import { config, project, stafBin, suite } from '../../support/project'

const formats = [
  { label: 'CommonJS', type: 'commonjs' },
  { label: 'ESM', type: 'module' },
]

const allPassed = (names) => Object.fromEntries(names.map((name) => [name, 'passed']))

export class LoadTest {
  @each(formats)
  async everyKindOfFileSharesOneCopyOfEachModule({ type }) {
    const ids = `import { a } from '../src/a.js'; import { b } from '../src/b.mjs'; import { c } from '../src/c.cjs'; import { d } from '../src/d.js'`
    const test = (name) =>
      `import assert from 'node:assert/strict'; ${ids}
      export class A { async ${name}({ given }) {
        const lazy = [(await import('../src/a.js')).a, (await import('../src/b.mjs')).b, (await import('../src/c.cjs')).c, (await import('../src/d.js')).d]
        for (const [index, value] of [a, b, c, d, ...lazy].entries()) assert.ok(value === given[index % 4], 'copy ' + index)
      } }`
    const module = (name, more = '') => `trace('${name}'); ${more}; export const ${name}: object = { name: '${name}' }`
    const got = await project({
      'package.json': JSON.stringify({ type }),
      'staf.config.ts': config('fixtures: { given: [a, b, c, d] }', ids.replaceAll('../', './')),
      'src/a.ts': module('a'),
      'src/b.mts': module('b'),
      'src/c.cts': module('c'),
      'src/d.ts': module('d', 'await sleep(1)'),
      'test/1.test.ts': test('ts'),
      'test/2.test.mts': test('mts'),
      'test/3.test.cts': test('cts'),
      'test/4.test.tsx': test('tsx'),
      'test/5.test.ts': `await sleep(1); ${test('awaits')}`,
      'test/6.test.cjs': `const { c } = require('../src/c.cts')
        module.exports = class { cjs({ given }) { require('node:assert').ok(c === given[2]) } }`,
      'test/7.test.mjs': test('mjs'),
      'test/8.test.js': test('js').replaceAll('.js', '.ts').replaceAll('.mjs', '.mts').replaceAll('.cjs', '.cts'),
    }).run()
    assert.deepEqual(got.outcomes, allPassed(['ts', 'mts', 'cts', 'tsx', 'awaits', 'cjs', 'mjs', 'js']))
    assert.deepEqual(got.trace.sort(), ['a', 'b', 'c', 'd'])
  }

  @each([
    { label: 'CommonJS, standard decorators', type: 'commonjs', experimentalDecorators: false },
    { label: 'CommonJS, experimental decorators', type: 'commonjs', experimentalDecorators: true },
    { label: 'ESM, standard decorators', type: 'module', experimentalDecorators: false },
    { label: 'ESM, experimental decorators', type: 'module', experimentalDecorators: true },
  ])
  async followsTsconfigAndMapsStacksInAnOddFolder({ type, experimentalDecorators }) {
    const test = (name, head = '') =>
      suite(`import { fail } from '@lib/fail'; import { base } from 'lib/base'; ${head}
      interface Erased { a: 1 }
      const dialect = (...args: any[]) => trace('${name}', typeof args[1], base)
      export class A {
        @tag('x') @dialect
        ${name}(): void { fail() }
      }`)
    const compilerOptions = { experimentalDecorators, baseUrl: 'src', paths: { '@lib/*': ['lib/*'] }, jsxFactory: 'h' }
    const site = project(
      {
        'package.json': JSON.stringify({ type }),
        'tsconfig.base.json': JSON.stringify({ compilerOptions }),
        'tsconfig.json': '{ "extends": "./tsconfig.base.json", /* a comment */ }',
        'staf.config.ts': config(''),
        'src/lib/base.tsx': 'const h = (tag: string) => tag; export const base = <main />',
        'src/lib/fail.ts': `type Erased = 1\n\nexport function fail(): never {\n  throw new Error('boom')\n}`,
        'test/(a) [b] #1 é 100%/plain.test.ts': test('plain'),
        'test/(a) [b] #1 é 100%/waits.test.ts': test('waits', 'await sleep(1)'),
      },
      'staf é [x] #',
    )
    const dialect = experimentalDecorators ? 'string' : 'object'
    // The second run is served from the cache, and starts in another folder.
    for (const cwd of ['.', 'src']) {
      const got = await site.run(['-c', site.at('staf.config.ts')], { cwd })
      assert.deepEqual(got.trace, [`plain ${dialect} main`, `waits ${dialect} main`])
      for (const name of ['plain', 'waits']) {
        const { line, properties, attempts } = got.test(name)
        const stack = attempts[0].errors[0].stack.replace(/(%[0-9A-F]{2})+/g, decodeURIComponent)
        assert.deepEqual([line, properties.tags], [7, ['x']])
        assert.ok(stack.includes(`${site.at('src/lib/fail.ts')}:4:9`), stack)
        assert.ok(stack.includes(`${site.at(`test/(a) [b] #1 é 100%/${name}.test.ts`)}:7:`), stack)
      }
    }
  }

  @each(formats)
  async compilesWhatNodeCannotStripAndShowsOnlyTheSuitesWarnings({ type }) {
    const kinds = ['ts', 'mts', 'cts']
    const test = (kind) => `import { Shape } from '../src/shape'
      enum Size { Small = 1 }
      class Box { constructor(readonly shape: Shape) {} }
      export class A { async ${kind}() {
        await import('../src/shape')
        trace(new Box({ size: Size.Small }).shape.size)
      } }`
    const site = project({
      'package.json': JSON.stringify({ type }),
      'staf.config.ts': config(
        `teardown() { process.emitWarning('ours', 'DeprecationWarning') }`,
        `process.on('warning', ({ message }) => trace(message))`,
      ),
      'src/shape.ts': 'export interface Shape { size: number }',
      ...Object.fromEntries(kinds.map((kind) => [`test/a.test.${kind}`, test(kind)])),
    })
    const got = await site.run()
    assert.deepEqual([got.outcomes, got.trace], [allPassed(kinds), ['1', '1', '1', 'ours']])
    assert.deepEqual(got.stderr.match(/\w+Warning: .*/g), ['DeprecationWarning: ours'])
    const silenced = await site.run([], { command: ['--no-deprecation', stafBin] })
    assert.deepEqual([silenced.exit, silenced.trace], [0, ['1', '1', '1']])
  }

  async aFailureUnderAFailedDisposalShowsBoth() {
    const got = await project({
      'test/a.test.ts': `export class A { uses() {
        using file = { [Symbol.dispose]() { throw new Error('cannot close') } }
        throw new Error('cannot write')
      } }`,
    }).run()
    const [{ errors, fields }] = got.test('uses').attempts[0].errors
    assert.deepEqual([errors.map(({ message }) => message), fields], [['cannot write', 'cannot close'], undefined])
    assert.match(got.output, /\[1\].*cannot write.*\[2\].*cannot close/s)
  }

  async topLevelAwaitInCommonJs() {
    const got = await project({
      'src/one.ts': `import { two } from './two'; trace('one'); export function one() { return 1 } await 0; export const sum = one() + two()`,
      'src/two.ts': `import { one } from './one'; trace('two'); await 0; export const two = () => one() + 1`,
      'src/all.ts': `#!/usr/bin/env node
        import data from './data.json'
        export * from './one'; export { two as deux } from './two'; export * as named from './two'
        export let count = await Promise.resolve(data.start)
        export const bump = () => count++
        export default class Box { url = import.meta.url; dir = __dirname }`,
      'src/data.json': '{ "start": 5 }',
      'test/a.test.ts': suite(`import Box, { sum, deux, named, count, bump } from '../src/all'
        trace('test')
        export class A { sees() {
          bump()
          assert.deepEqual([sum, deux(), named.two(), count, Box.name], [3, 2, 2, 6, 'Box'])
          assert.match(new Box().url + new Box().dir, /^file:.*all.ts.*src$/)
        } }`),
      'test/b.test.ts': `await Promise.reject(new Error('no connection')); export class B { never() {} }`,
      'test/c.test.ts': 'export class C { broken( }',
      'test/d.test.ts': `import './missing'; await 0`,
      'test/e.test.js': 'await 0; export class E { plain() {} }',
    }).run()
    assert.deepEqual([got.exit, got.outcomes, got.trace], [1, allPassed(['sees', 'plain']), ['two', 'one', 'test']])
    const [rejected, unparsed, missing] = got.report.errors.map(({ file, message }) => `${file} ${message}`)
    assert.match(rejected, /b.test.ts .*no connection/)
    assert.match(unparsed, /c.test.ts:1:25/)
    assert.match(missing, /d.test.ts .*Cannot find module '.\/missing'/)
  }

  async packagesOfEveryKindLoadFromCommonJs() {
    const esm = '{ "type": "module", "main": "index.js" }'
    const got = await project({
      'node_modules/modern/package.json': esm,
      'node_modules/modern/index.js': `trace('modern'); export const one = {}; export default 'modern'`,
      'node_modules/waits/package.json': esm,
      'node_modules/waits/index.js': `export default await Promise.resolve('waits')`,
      'node_modules/bundler/package.json': esm,
      'node_modules/bundler/index.js': `export { default } from './no-extension'`,
      'node_modules/bundler/no-extension.js': `export default 'bundler'`,
      'node_modules/source/package.json': '{ "main": "index.ts" }',
      'node_modules/source/index.ts': `export default 'source' as string`,
      'test/a.test.ts': `import modern, { one } from 'modern'; import waits from 'waits'; import bundler from 'bundler'; import source from 'source'
        export class A { async loads() { trace(modern, waits, bundler, source, one === (await import('modern')).one) } }`,
    }).run()
    assert.deepEqual([got.exit, got.trace], [0, ['modern', 'modern waits bundler source true']])
  }

  async aRunFromTheCacheResolvesAlikeWithoutTheCompiler() {
    const site = project({
      'src/both.ts': `export default 'ts'`,
      'src/both.js': `module.exports = 'js'`,
      'test/js/b.test.js': `module.exports = class { plain() { trace(require('../../src/both')) } }`,
      'test/a.test.ts': `import bare from '../src/both'; import named from '../src/both.js'
        export class A { lists() {
          trace(bare, named)
          trace(Object.keys(require.cache).some((file) => /node_modules.(tsx|esbuild|@babel.parser).(dist|lib)/.test(file)))
        } }`,
    })
    assert.deepEqual((await site.run()).trace, ['ts ts', 'true', 'js'])
    assert.deepEqual((await site.run()).trace, ['ts ts', 'false', 'js'])
  }

  async theCacheNeverServesStaleCode() {
    const tsconfig = (experimentalDecorators, target) =>
      JSON.stringify({ compilerOptions: { experimentalDecorators, paths: { value: [target] } } })
    const test = (word, head = '') => `import { value } from 'value'; ${head}
      const dialect = (...args: any[]) => trace('${word}', value, typeof args[1])
      export class A { @dialect runs() {} }`
    const site = project({
      'tsconfig.json': '{ "extends": "./base.json" }',
      'base.json': tsconfig(false, './one.ts'),
      'one.ts': 'export const value = 1',
      'two.ts': 'export const value = 9',
      'test/a.test.ts': test('old'),
      'test/b.test.ts': test('old', 'await 0'),
    })
    const after = async (edits) => {
      site.write(edits)
      return [...new Set((await site.staf(['list'])).trace)]
    }
    assert.deepEqual(await after({}), ['old 1 object'])
    assert.ok(site.exists('node_modules/.cache/staf'))
    assert.deepEqual(await after({ 'one.ts': 'export const value = 2' }), ['old 2 object'])
    const edited = { 'test/a.test.ts': test('new'), 'test/b.test.ts': test('new', 'await 0') }
    assert.deepEqual(await after(edited), ['new 2 object'])
    assert.deepEqual(await after({ 'base.json': tsconfig(true, './two.ts') }), ['new 9 string'])
  }
}

import assert from 'node:assert/strict'
import { symlinkSync } from 'node:fs'
import { each } from 'staf'
import { config, project } from '../../support/project'

/** Runs a copy of each function in an empty context, as a page would, and traces the original's result too. */
const callbacks = `import { runInNewContext } from 'node:vm'
  import { join } from 'node:path'
  function outer() {}
  class Shadowed {}
  const send = (callback) => runInNewContext('Symbol.dispose ??= Symbol.for("Symbol.dispose");(' + callback + ')()')
  const plain = () => {
    const twice = (n) => n * 2
    function declared() {}
    class Box { static made = 1; #size = 2; get = () => this.#size }
    return [twice(3), twice.name, declared.name, Box.name, new Box().get()].join()
  }
  const shadowing = () => {
    const outer = () => {}
    function join() {}
    class Shadowed { static self = Shadowed }
    const { plain = function () {} } = {}
    return [outer.name, join.name, Shadowed.name, plain.name].join()
  }
  const disposing = () => {
    let closed = 'open'
    { using file = { [Symbol.dispose]() { closed = 'closed' } } }
    return closed
  }
  const decorating = () => {
    const mark = () => {}
    class Marked { @mark method() { return Marked } }
    return Marked.name
  }
  export function check(where) {
    join(outer.name, Shadowed.name)
    trace(where, ...[plain, shadowing, disposing, decorating].map(send), shadowing(), /__/.test('' + plain + shadowing))
  }`
const checked = (where) =>
  `${where} 6,twice,declared,Box,2 outer,join,Shadowed,plain closed Marked outer,join,Shadowed,plain false`

const tsconfig = (compilerOptions, more = {}) => JSON.stringify({ compilerOptions, ...more })
const withMetadata = tsconfig({ target: 'es2021', experimentalDecorators: true, emitDecoratorMetadata: true })

const formats = [
  { label: 'CommonJS', type: 'commonjs' },
  { label: 'ESM', type: 'module' },
]

export class CompileTest {
  @each([
    { label: 'in a worker', args: ['--workers', '1'] },
    { label: 'with the plain loader', env: { STAF_PLAIN_LOADER: '1' }, options: { experimentalDecorators: true } },
    { label: 'with metadata', options: { experimentalDecorators: true, emitDecoratorMetadata: true } },
  ])
  async aFunctionsSourceRunsOnItsOwnOnEveryLoadPath({ args = [], env = {}, options = {} }) {
    const test = (where, head = '') => `${head}\n${callbacks}\nexport class A { runs() { check('${where}') } }`
    const got = await project({
      'tsconfig.json': tsconfig(options),
      'staf.config.ts': config(`setup() { check('config') }`, callbacks),
      'node_modules/source/package.json': '{ "main": "index.ts" }',
      'node_modules/source/index.ts': callbacks,
      'test/awaits.test.ts': test('await', 'await 0'),
      'test/cjs.test.ts': test('ts'),
      'test/esm.test.mts': test('mts'),
      'test/js.test.js': test('js'),
      'test/mjs.test.mjs': test('mjs'),
      'test/mocked.test.mts': test(
        'mocked',
        `import { mockModule } from 'staf/mock'; mockModule('node:os', () => ({}))`,
      ),
      'test/package.test.ts': `import { check } from 'source'; export class A { runs() { check('package') } }`,
    }).staf(args, { env })
    assert.deepEqual(got.trace, ['config', 'await', 'ts', 'mts', 'js', 'mjs', 'mocked', 'package'].map(checked))
  }

  async namesAreThoseOfTheSource() {
    const got = await project({
      'src/unnamed.ts': 'export default function () {}',
      'src/global.ts': 'export class Object {}',
      'src/self.ts': 'const mark = (..._) => {}\nexport class Self { @mark make() { return Self } }',
      'src/field.ts': 'const mark = (..._) => {}\nexport class Field { @mark a() {} handle = () => {} }',
      'test/a.test.ts': `import unnamed from '../src/unnamed'; import { Object } from '../src/global'
        import { Self } from '../src/self'; import { Field } from '../src/field'
        export class A { names() { trace(unnamed.name, Object.name, Self.name, new Field().handle.name) } }`,
    }).staf()
    assert.deepEqual(got.trace, ['default Object Self handle'])
  }

  @each(formats)
  async eachFileFollowsItsOwnTsconfig({ type }) {
    const probe = (name) => `import { from } from '@value'
      let dialect; const mark = (...args: any[]) => { dialect = typeof args[1] === 'string' ? 'legacy' : 'standard' }
      class Marked { @mark method() {} }
      class Probe { field?: string }
      trace('${name}', from, dialect, 'field' in new Probe() ? 'defines' : 'assigns')`
    const paths = (name, up = '.') => ({ '@value': [`${up}/values/${name}.ts`] })
    const values = ['app', 'spec', 'lib', 'e2e'].map((name) => [
      `shop/values/${name}.ts`,
      `export const from = '${name}'`,
    ])
    const site = project({
      'package.json': JSON.stringify({ type }),
      ...Object.fromEntries(values),
      'shop/staf.config.ts': config(`testPath: ['test', 'e2e']`),
      'shop/tsconfig.json': JSON.stringify({
        files: [],
        references: [{ path: 'tsconfig.app.json' }, { path: 'tsconfig.spec.json' }],
      }),
      'shop/base.json': tsconfig({ experimentalDecorators: true, target: 'es2020' }),
      'shop/tsconfig.app.json': tsconfig(
        { paths: paths('app') },
        { include: ['src', 'e2e/app'], exclude: ['**/*.spec.ts'] },
      ),
      'shop/tsconfig.spec.json': tsconfig(
        { paths: paths('spec') },
        { extends: './base.json', include: ['test', '**/*.spec.ts'] },
      ),
      'shop/e2e/tsconfig.json': tsconfig(
        { experimentalDecorators: true, paths: paths('e2e', '..') },
        { files: ['none.ts'] },
      ),
      'lib/tsconfig.json': tsconfig({ useDefineForClassFields: false, paths: paths('lib', '../shop') }),
      'lib/index.ts': probe('sibling'),
      'shop/src/app.ts': probe('app'),
      'shop/src/app.spec.ts': probe('excluded'),
      'shop/e2e/app/farther.ts': probe('farther'),
      'shop/e2e/left-out.test.ts': probe('nearest'),
      'shop/test/a.test.ts': `import '../src/app'; import '../src/app.spec.js'; import '../../lib'\n${probe('test')}`,
      'shop/test/missing.test.ts': `import '@missing/thing'`,
    })
    const list = (env = {}) => site.staf(['list'], { cwd: 'shop', env })
    const got = await list()
    assert.deepEqual(got.trace.sort(), [
      'app app standard defines',
      'excluded spec legacy assigns',
      'farther app standard defines',
      'nearest e2e legacy defines',
      'sibling lib standard assigns',
      'test spec legacy assigns',
    ])
    assert.match(
      got.output,
      /'@missing\/thing'.*\n\s*The tsconfig for test\/missing\.test\.ts is tsconfig\.spec\.json\./,
    )
    const forAll = await list({ TSX_TSCONFIG_PATH: '../lib/tsconfig.json' })
    assert.deepEqual([...new Set(forAll.trace.map((line) => line.replace(/^\w+ /, '')))], ['lib standard assigns'])
  }

  async customConditionsChooseAPackagesSource() {
    const targets = (name) => ({ '@acme/source': `./src/${name}.ts`, default: './dist/stale.js' })
    const test = `import { word } from '@acme/lib'; import { word as deep } from '@acme/lib/deep'; import { word as own } from '#own'
      import { word as published } from 'published'
      export class A { runs() { trace(word, deep, own, published) } }`
    const site = project({
      'package.json': JSON.stringify({ imports: { '#own': targets('own') } }),
      'tsconfig.json': tsconfig({ customConditions: ['@acme/source'] }),
      'src/own.ts': `export const word = 'own'`,
      'lib/package.json': JSON.stringify({
        name: '@acme/lib',
        exports: { '.': targets('index'), './*': targets('*') },
      }),
      'lib/tsconfig.json': '{}',
      'lib/src/index.ts': `import { word as deep } from '@acme/lib/deep'; export const word = 'not ' + deep`,
      'lib/src/deep.ts': `export const word = 'deep'`,
      'lib/dist/stale.js': `exports.word = 'stale'`,
      'node_modules/@acme/keep': '',
      'node_modules/published/package.json': JSON.stringify({ exports: targets('index') }),
      'node_modules/published/dist/stale.js': `exports.word = 'built'`,
      'test/a.test.ts': test,
      'test/b.test.mts': test,
    })
    symlinkSync(site.at('lib'), site.at('node_modules/@acme/lib'), 'junction')
    assert.deepEqual((await site.staf()).trace, Array(2).fill('not deep deep own built'))
  }

  async aRequiredMtsFileImportsADefaultAsOtherCompiledFilesDo() {
    const got = await project({
      'node_modules/built/index.js': `exports.__esModule = true; exports.default = 'inner'`,
      'src/a.mts': `import built from 'built'; export const value = built`,
      'test/a.test.ts': `export class A { runs() { trace(require('../src/a.mts').value) } }`,
    }).staf()
    assert.deepEqual(got.trace, ['inner'])
  }

  async withoutEsModuleInteropANamespaceIsTheModuleItself() {
    const test = (head) => `import * as assert from 'assert'; import * as path from 'path'; import os from 'os'; ${head}
      export class A { calls() { trace(typeof assert, typeof path.default.join, typeof os.cpus) } }`
    const got = await project({
      'tsconfig.json': tsconfig({ module: 'commonjs' }),
      'test/a.test.ts': test(''),
      'test/b.test.ts': test('await 0'),
      'test/interop/tsconfig.json': tsconfig({ esModuleInterop: true }),
      'test/interop/c.test.ts': test(''),
    }).staf()
    assert.deepEqual(
      got.trace,
      ['function', 'function', 'object'].map((type) => `${type} function function`),
    )
  }

  @each(formats)
  async decoratorMetadataIsWhatTscEmits({ type }) {
    const site = project({
      'package.json': JSON.stringify({ type }),
      'tsconfig.json': withMetadata,
      'node_modules/@types/lambda/index.d.ts': 'export interface Event {}',
      'src/ambient.d.ts': 'export interface Ambient {}',
      'src/mark.ts': `export const mark = (..._: any[]) => {}
        ;(Reflect as any).metadata = (key: string, value: any) => (_: any, member = 'new') =>
          trace(member, key.slice(7), [value].flat().map((type) => type?.name ?? 'undefined'))`,
      'src/types.ts': `export interface Shape {} export enum Size { S, M } export enum Word { A = 'a' } export class Mailer {}`,
      'src/photo.ts': `import { mark } from './mark.js'; import { User } from './user.js'
        export class Photo { @mark cycle: User }`,
      'src/user.ts': `import { mark } from './mark.js'; import { Photo } from './photo.js'
        import { Mailer, Shape, Size, Word } from './types.js'; import { Ambient } from './ambient.js'; import { Event } from 'lambda'
        @mark export class User {
          @mark photo: Photo
          @mark nick: string | null
          constructor(@mark readonly mailer: Mailer, shape: Shape, size: Size, word: Word, a: Ambient, e: Event) {}
          fail(wanted: boolean) {
            if (wanted) throw new Error(User.name + Object.keys(this))
            return 'never'
          }
        }`,
      'test/a.test.ts': `import { User } from '../src/user.js'; export class A { fails() { new (User as any)().fail(true) } }`,
      'test/b.test.ts': `const mark = () => {}\nexport class B { @mark broken( }`,
    })
    const got = await site.run(['--coverage'])
    assert.deepEqual(got.trace, [
      'cycle type undefined',
      'photo type Photo',
      'nick type String',
      'new paramtypes Mailer,Object,Number,String,Object,Object',
    ])
    assert.match(got.test('fails').attempts[0].errors[0].stack, /^Error: Usermailer\n.*User\.fail .*user\.ts:8:31/)
    assert.match(got.report.errors[0].message, /b\.test\.ts:2:\d+/)
    const lines = site
      .read('reports/coverage/lcov.info')
      .split('SF:src/user.ts')[1]
      .match(/^DA:.*/gm)
    assert.deepEqual(lines, ['DA:8,1', 'DA:9,0'])
  }
}

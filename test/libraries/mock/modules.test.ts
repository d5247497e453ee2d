import assert from 'node:assert/strict'
import { each } from 'staf'
import { project, suite } from '../../support/project'

const app = {
  'tsconfig.json': '{ "compilerOptions": { "paths": { "@app/*": ["./src/*"] } } }',
  'src/mail.ts': `import { store } from './store.js'
    trace('load mail')
    export function send(to: string) { return 'real ' + to }
    export const sender = 'shop' + store.length
    export default 'real default'`,
  'src/store.ts': `trace('load store'); export const store: string[] = []`,
  'src/signup.ts': `import { send } from './mail.js'
    export { store } from './store.js'
    export const signUp = (name: string) => send(name)
    export const lazily = async (name: string) => (await import('./mail.js')).send(name)
    export function explode(): never {
      throw new Error('boom')
    }`,
  'src/index.ts': `export * from './signup.js'`,
}

const unmocked = (name) =>
  suite(`import { signUp, lazily, explode } from '../src/index.js'
    export class Plain {
      async ${name}() { assert.deepEqual([signUp('x'), await lazily('x')], ['real x', 'real x']); assert.throws(explode, (e) => /signup.ts:6:/.test(e.stack)) }
    }`)

const formats = [
  { label: 'CommonJS', type: 'commonjs' },
  { label: 'ESM', type: 'module' },
]

export class MockModuleTest {
  @each(formats)
  @each([{ workers: 0 }, { workers: 1 }])
  async aFilesMocksAreItsOwn({ type, workers }) {
    const got = await project({
      ...app,
      'package.json': JSON.stringify({ type }),
      'test/a.test.ts': unmocked('before'),
      'test/b.mock.ts': `import { mockModule } from 'staf/mock'
        export const mail = mockModule('@app/mail', async (original) => ({ ...(await original()), send: (to) => 'b ' + to }))
        mockModule('os', () => ({ hostname: () => 'fake' }))`,
      'test/b.test.ts': suite(`import { signUp, lazily, explode, store } from '../src/index.js'
        import real, { send, sender } from '../src/mail.js'
        import os, { hostname } from 'node:os'
        import { store as direct } from '../src/store.js'
        import { mail } from './b.mock.js'
        import { expect } from 'staf/expect'
        export class B {
          async mocked() {
            assert.deepEqual([signUp('x'), await lazily('y'), sender, real], ['b x', 'b y', 'shop0', 'real default'])
            assert.deepEqual([mail.calls('send'), send.mock.calls.length], [[['x'], ['y']], 2])
            assert.equal((await mail.original()).send('x'), 'real x')
            assert.deepEqual([hostname(), os.hostname()], ['fake', 'fake'])
            assert.equal(store, direct)
            expect(send).toHaveBeenLastCalledWith('y')
            assert.throws(explode, (error) => /signup.ts:6:/.test(error.stack))
          }
          @retries(1) stubsAndCallsLastOneAttempt(_, t) {
            assert.deepEqual([signUp('z'), mail.calls('send')], ['b z', [['z']]])
            send.mockReturnValue('stub')
            assert.deepEqual([signUp('z'), t.attempt], ['stub', 2])
          }
        }`),
      'test/c.mock.ts': `import '../mocks/mail.js'`,
      'mocks/mail.ts': `import { mockModule } from 'staf/mock'; mockModule('../src/mail.js', () => ({ send: () => 'c', default: 'fake' }))`,
      'test/c.spec.ts': suite(`import { signUp } from '../src/index.js'
        import given from '../src/mail.js'
        export class C { other() { assert.deepEqual([signUp('x'), given], ['c', 'fake']) } }`),
      'test/c.test.ts': suite(`import { signUp } from '../src/index.js'
        export class C { sameMockFile() { assert.equal(signUp('x'), 'c') } }`),
      'test/d.test.ts': unmocked('after'),
    }).run(['--threads', '4', '--workers', String(workers)])
    assert.deepEqual(got.outcomes, {
      before: 'passed',
      mocked: 'passed',
      stubsAndCallsLastOneAttempt: 'flaky',
      other: 'passed',
      sameMockFile: 'passed',
      after: 'passed',
    })
    assert.equal(got.exit, 0)
    if (workers === 0) assert.deepEqual(got.trace, ['load store', 'load mail'])
  }

  @each(formats)
  async mocksInTheTestFileAndInTests({ type }) {
    const got = await project({
      ...app,
      'package.json': JSON.stringify({ type }),
      'src/plugin.ts': 'export const use = async (name: string) => (await import(`./${name}.js`)).send()',
      'src/ping.ts': `import { pong } from './pong.js'; export function ping() { return 'ping' } export const both = () => pong()`,
      'src/pong.ts': `import { ping } from './ping.js'; import { send } from './mail.js'; await 0; export const pong = () => ping() + send()`,
      'node_modules/only-esm/package.json': '{ "exports": { "import": "./index.mjs" } }',
      'node_modules/only-esm/index.mjs': 'export const name = "real"',
      'test/a.test.ts': suite(`import { mockModule } from 'staf/mock'
        mockModule('../src/mail.js', () => ({ send: () => 'file' }))
        const { signUp } = await import('../src/signup.js')
        async function meet(expected) {
          trace('ready'); await traced('ready', 3)
          assert.equal((await import('../src/index.js')).signUp(), expected)
          trace('done'); await traced('done', 3)
        }
        export class A {
          async one() { mockModule('../src/mail.js', () => ({ send: () => 'one' })); await meet('one') }
          async two() { mockModule('../src/mail.js', async () => ({ send: () => 'two' })); await meet('two') }
          async none() { await meet('file') }
          async ended() { assert.deepEqual([signUp(), (await import('../src/index.js')).signUp], ['file', signUp]) }
          async computed() { assert.equal(await (await import('../src/plugin.js')).use('mail'), 'file') }
          async cycle() { assert.equal((await import('../src/ping.js')).both(), 'pingfile') }
          async restores() {
            const mock = mockModule('only-esm', () => ({ name: 'fake' }))
            assert.equal((await import('only-esm')).name, 'fake')
            mock.restore()
            assert.equal((await import('only-esm')).name, 'real')
          }
        }`),
      'test/b.test.ts': unmocked('loadedAfterwards'),
    }).run(['--threads', '3'])
    assert.deepEqual([got.exit, got.report.summary.passed], [0, 8])
  }

  async plainJavaScriptAndMistakes() {
    const mocks = (code) => `import { mockModule } from 'staf/mock'; ${code}`
    const never = 'export class Never { never() {} }'
    const got = await project({
      'src/price.js': 'module.exports = () => 1',
      'src/cart.js': `const price = require('./price'); exports.total = () => price() + require('./tax.json').rate`,
      'src/tax.json': '{ "rate": 0 }',
      'src/legacy.mjs': `import { createRequire } from 'node:module'; const require = createRequire(import.meta.url); export default require('./price')()`,
      'src/support.ts': mocks(`export const mockPrice = () => mockModule('./price', () => () => 9)`),
      'test/a.mock.js': `const { mockModule } = require('staf/mock')
        exports.price = mockModule('../src/price', () => () => 5)
        mockModule('../src/tax.json', () => ({ rate: 2 }))`,
      'test/a.test.js': `const { total } = require('../src/cart')
        module.exports = class { async required() {
          trace(total(), require('./a.mock').price.calls().length, (await import('../src/legacy.mjs')).default)
        } }`,
      'test/b.mock.ts': mocks(`mockModule('../src/prize', () => ({}))`),
      'test/b.test.ts': never,
      'test/c.mock.ts': mocks(`mockModule('../src/price', async () => { throw new Error('no factory today') })`),
      'test/c.test.ts': never,
      'test/d.test.ts': mocks(`mockModule('../src/price', () => {})`),
      'test/e.test.ts': mocks(`mockModule('../src/price', async () => ({})); require('../src/cart')`),
      'test/f.test.ts': `import { mockPrice } from '../src/support'; mockPrice()`,
      'test/g.test.js': `module.exports = class { real() { trace(require('../src/cart').total()) } }`,
    }).run()
    assert.deepEqual([got.exit, got.outcomes, got.trace], [1, { required: 'passed', real: 'passed' }, ['7 1 5', '1']])
    const errors = Object.fromEntries(got.report.errors.map(({ file, message }) => [file, message]))
    assert.match(errors['test/b.test.ts'], /cannot find '..\/src\/prize' from .*b.mock.ts/)
    assert.match(errors['test/c.test.ts'], /no factory today/)
    assert.match(errors['test/d.test.ts'], /returned nothing/)
    assert.match(errors['test/e.test.ts'], /require\(\) cannot wait for .*Use "await import\(\)"/)
    assert.match(errors['test/f.test.ts'], /has no test file to apply to/)
  }
}

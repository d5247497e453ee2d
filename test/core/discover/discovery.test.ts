import assert from 'node:assert/strict'
import { each } from 'staf'
import { config, project, suite } from '../../support/project'

export class DiscoveryTest {
  async runsTestClassesAndTheirTestsOnly() {
    const { run } = project({
      'staf.config.ts': config(`ignore: ['test/drafts', '*.wip.ts']`),
      'test/a-pages.ts': `export class AccountPage { async wipe() { trace('page') } }`,
      'test/base.ts': suite(`export abstract class BaseTest {
        @tag('contract') async responds() {}
        async helps() { trace('inherited') }
      }`),
      'test/by-name.ts': `import { BaseTest } from './base'
        export class ZSpec extends BaseTest { first() {} }
        export class ASuite { second() {} }`,
      'test/by-file.e2e.ts': suite(`export class Members {
        runs() {}
        static stays() { trace('static') }
        private hidden() { trace('private') }
        protected guarded() { trace('protected') }
        #own() { trace('#') }
        _aid() { trace('_') }
        get url() { trace('getter'); return '' }
        @helper assists() { trace('helper') }
      }`),
      'test/marked.ts': suite(
        `export class Marked { @test('has a title') async one() {} @tag('x') async two() {} async three() { trace('three') } }`,
      ),
      'make.ts': `export const make = () => class Made { async goes() {} private async no() { trace('private') } }`,
      'test/nameless.test.ts': `import { make } from '../make'
        export const ChromeTest = make(), FirefoxTest = make()
        export default class extends (class {}) { plain() {} private no() { trace('private') } }`,
      'test/plain-js.cjs': `const { test } = require('staf'); exports.Common = class { @test one() {} }`,
      'test/plain-js.mjs': `import { tag } from 'staf'; export @tag('x') class Modern { one() {} }`,
      'test/shop.js': 'exports.Shop = class { sells() {} }',
      'test/whole-shop.js': `module.exports = require('./shop').Shop`,
      'test/whole.js': 'module.exports = class Whole { works() {} }',
      'test/z-index.ts': `export * from './marked'`,
      'test/drafts/a.test.ts': `trace('ignored')`,
      'test/b.wip.ts': `trace('ignored')`,
      'test/.hidden/a.test.ts': `trace('dot')`,
      'test/node_modules/a.test.ts': `trace('node_modules')`,
      'test/types.d.ts': `trace('declarations')`,
    })
    const got = await run()
    assert.deepEqual([got.exit, got.trace], [0, []])
    assert.deepEqual(
      got.report.tests.map(({ id }) => id),
      [
        'test/by-file.e2e.ts::Members::runs',
        'test/by-name.ts::ZSpec::responds',
        'test/by-name.ts::ZSpec::first',
        'test/by-name.ts::ASuite::second',
        'test/marked.ts::Marked::has a title',
        'test/marked.ts::Marked::two',
        'test/nameless.test.ts::ChromeTest::goes',
        'test/nameless.test.ts::FirefoxTest::goes',
        'test/nameless.test.ts::nameless::plain',
        'test/plain-js.cjs::Common::one',
        'test/plain-js.mjs::Modern::one',
        'test/whole-shop.js::whole-shop::sells',
        'test/whole.js::Whole::works',
      ],
    )
    assert.equal(got.test('runs').line, 3)
  }

  async reportsEachMistakeAndStillRunsTheRest() {
    const { run } = project({
      'test/a-throws.test.ts': `\nthrow new RangeError('no token')`,
      'test/b-factory.test.ts': `export class B { forgets(properties) {} fine() {} }`,
      'test/c-twice.test.ts': suite(`export class C { @test('same') async one() {} @test('same') async two() {} }`),
      'test/d-static.test.ts': `export class D { beforeAll() {} one() {} }`,
      'test/e-hidden.test.ts': suite(`class E { @tag('x') async lost() {} }`),
      'test/f-duration.test.ts': suite(`export class F { @timeout('soon') async one() {} }`),
      'test/g-exits.test.ts': `process.exit(0)`,
      'test/h-hangs.test.ts': `await new Promise(() => {}); export {}`,
      'test/i-nested.test.ts': suite(`[1].forEach(() => { class I { @test async gone() {} } })`),
      'test/j-field.test.ts': `export class J { beforeAll = () => {}; one() {} }`,
      'test/k-looks.test.ts': suite(`class ForgottenTest { one() {} }
        export class Fields { pays = async () => {} }
        export class Hidden { @test private async inner() {} }`),
      'test/z.test.ts': `export class Z { last() {} }`,
    })
    const got = await run()
    assert.equal(got.exit, 1)
    assert.deepEqual([got.outcomes.fine, got.outcomes.last], ['passed', 'passed'])
    const expected = {
      'a-throws': /no token/,
      'b-factory': /B\.forgets is a factory.*returned nothing/,
      'c-twice': /Two tests have the same id/,
      'd-static': /beforeAll.*static/,
      'e-hidden': /export class E/,
      'f-duration': /"soon" is not a duration/,
      'g-exits': /process\.exit\(0\)/,
      'h-hangs': /can never settle/,
      'i-nested': /class I has test decorators/,
      'j-field': /beforeAll must be static/,
    }
    for (const [name, message] of Object.entries(expected)) {
      assert.match(got.report.errors.find(({ file }) => file === `test/${name}.test.ts`)?.message ?? name, message)
    }
    assert.match(got.output, /a-throws\.test\.ts:2/)
    assert.match(got.output, /k-looks\.test\.ts:2: ForgottenTest is not exported/)
    assert.match(got.output, /Fields\.pays is a field/)
    assert.match(got.output, /Hidden\.inner is not a test, since it is private/)
  }

  @each([{ experimentalDecorators: false }, { experimentalDecorators: true }])
  async decoratorsBecomeProperties({ experimentalDecorators }) {
    const { run } = project({
      'tsconfig.json': JSON.stringify({ compilerOptions: { target: 'es2022', experimentalDecorators } }),
      'staf.config.ts': config(`vars: { old: true }, fixtures: { price: 3, tax: () => 1 }`),
      'test/a.test.ts': suite(`
        class Till { @inject('price') price!: number }
        class Cart { @inject(Till) till!: Till }
        @tag('base') @property({ owner: 'base', area: 'shop', level: 1 }) @timeout('1m')
        abstract class Base { @inject(Cart) cart!: Cart }
        @tag('class') @property({ owner: 'class', level: 2 })
        export class A extends Base {
          @inject(Till) till!: Till
          @tag('own') @property('level', 3) @retries(2) async merges() {
            assert.equal(this.cart.till, this.till)
            trace(this.till.price)
          }
          @skip('old system', ({ vars }) => vars.old) async skipped() {}
          @skip('never', ({ env }) => env === 'production') async notSkipped() {}
          @todo async later() { trace('todo ran') }
          @each([{ n: 1, label: 'one' }, { n: 2 }]) async rows({ n }) { trace('row', n) }
        }`),
      'test/b.test.ts': suite(`
        const wrap = (method) => function (provided) { return method.call(this, provided) }
        const Logged = (method, _, field?) => (field ? { value: wrap(field.value) } : wrap(method))
        const Replaced = (type) => class extends type {}
        abstract class Base {
          beforeEach({ provided: { tax } }) { trace('tax', tax) }
          @tag('x') async overridden({ price }) { trace('base', price) }
        }
        export class Sub extends Base {
          beforeEach(input) { super.beforeEach(input) }
          async overridden(provided) { await super.overridden(provided) }
        }
        @Replaced export class B { @Logged async wrapped({ price }) { trace('wrapped', price) } }
        @Replaced export class C { @test async kept() { trace('kept') } }`),
    })
    const got = await run()
    assert.deepEqual(got.test('merges').properties, {
      testName: 'merges',
      testClassName: 'A',
      tags: ['base', 'class', 'own'],
      owner: 'class',
      area: 'shop',
      level: 3,
      timeout: '1m',
      retries: 2,
    })
    assert.deepEqual(got.trace, ['3', 'row 1', 'row 2', 'tax 1', 'base 3', 'wrapped 3', 'kept'])
    const { passed, skipped } = got.report.summary
    assert.deepEqual(
      [got.exit, passed, skipped, got.outcomes.skipped, got.outcomes.later],
      [0, 7, 2, 'skipped', 'skipped'],
    )
    assert.equal(got.outcomes['rows[one]'], 'passed')
    assert.equal(got.test('skipped').attempts[0].skipReason, 'old system')
  }

  async anyValueMayBeThrownOrBeAProperty() {
    const { run, read } = project({
      'test/a.test.ts': suite(`const loop: any = { big: 10n, [Symbol()]: 1 }; loop.self = loop
        const hostile = new Proxy({}, { get() { throw new Error('trap') }, ownKeys() { throw new Error('trap') }, getPrototypeOf() { throw new Error('trap') } })
        @property({ loop, nothing: undefined, get hostile() { return hostile } })
        export class A {
          async circular() { throw loop }
          async frozen() { throw Object.freeze(new Error('cold')) }
          async bare() { throw Object.create(null) }
          async symbol() { throw Symbol('s') }
          async proxy() { throw hostile }
          async ownCause() { const error = new Error('me'); error.cause = error; throw error }
          async getter() { throw Object.defineProperty(new Error(), 'message', { get() { throw new Error('x') } }) }
          async returnsError() { return new Error('returned') }
        }`),
    })
    const got = await run([
      '--reporter',
      'junit=junit.xml',
      '--reporter',
      'html=report.html',
      '--reporter',
      'tap=a.tap',
    ])
    assert.deepEqual([got.exit, got.report.summary.broken, got.report.errors], [1, 8, []])
    assert.deepEqual(got.test('bare').properties.loop, { big: '10', self: '[circular]' })
    assert.equal(got.test('frozen').attempts[0].errors[0].phase, 'body')
    assert.equal(read('junit.xml').match(/<testcase /g).length, 8)
  }
}

import assert from 'node:assert/strict'
import { hookMeantBy } from '../../../src/core/load/source/test-shapes'
import { config, project, suite } from '../../support/project'

const FAIL = `assert.fail('never runs')`

/** By file name: its code, which starts on line 2, and the warning that it must get. */
const MISTAKES = {
  twice: [
    `export class A { @test('card') async pays() { ${FAIL} }\n@test('cash') async pays() {} }`,
    /:2: A\.pays is written again on line 3/,
  ],
  'hook-twice': [`export class A { beforeEach() {}\nbeforeEach() {}\none() {} }`, /:2: A\.beforeEach is written again/],
  'twice-in-base': [
    `abstract class B { @test one() {}\n@test one() {} }\nexport class A extends B {}`,
    /:2: B\.one is written again/,
  ],
  arrow: [
    `export class A { opens() {}\nlogin = async () => { await (this as any).page.login() } }`,
    /:3: A\.login is a field/,
  ],
  static: [`export class A { opens() {}\nstatic pays() { ${FAIL} } }`, /:3: A\.pays is static/],
  'not-exported': ['class CheckoutSpec { async pays() {} }', /:2: CheckoutSpec is not exported/],
  'plain-name': [`export class A { one() {} }\nclass Checkout { pays() { ${FAIL} } }`, /:3: Checkout is not exported/],
  'in-function': [
    `export class A { one() {} }\nfunction later() { class CartTest { pays() {} } }`,
    /:3: CartTest is not exported/,
  ],
  abstract: [
    `export class A { one() {} }\nabstract class Flow { @test pays() {} }`,
    /:3: Flow is abstract and no class extends it/,
  ],
  array: ['class CartTest { pays() {} }\nexport default [CartTest]', /:2: CartTest is exported inside an array/],
  namespace: ['export namespace Shop { export class CartTest { pays() {} } }', /:2: CartTest is exported inside/],
  mapped: [
    `abstract class B { @test pays() {} }\nexport const all = ['a', 'b'].map(() => class extends B {})`,
    /:3: A test class is exported inside/,
  ],
  'empty-subclass': [
    `export class LoginTest { async signsIn() {} }\nexport class ChromeTest extends LoginTest {}`,
    /:3: ChromeTest does not run signsIn of LoginTest/,
  ],
  'far-base': [
    `import { Contract } from '../support/contract'\nexport class ApiTest extends Contract {}`,
    /:3: ApiTest does not run responds of Contract/,
  ],
  inherited: [
    `abstract class Flow { pays() { ${FAIL} } }\nexport class A extends Flow { one() {} }`,
    /:3: A does not run pays of Flow/,
  ],
  'no-tests': ['export class CartTest { private async pays() {} }', /:2: CartTest has no tests/],
  'empty-file': ['const later = 1', /:1: This file has no tests/],
  function: [`export class A { one() {} }\nexport function testPays() { ${FAIL} }`, /:3: testPays is a function/],
  'base-has-test': [
    'abstract class B { @test opens() {} }\nexport class A extends B { async pays() {} }',
    /:3: A\.pays is not a test, since its base B uses @test/,
  ],
  'forgot-test': [
    `export class A { @test opens() {}\npays() { ${FAIL} } }`,
    /:3: A\.pays is not a test, since the class uses @test/,
  ],
  private: ['export class A { one() {}\n@tag("x") private two() {} }', /:3: A\.two is not a test, since it is private/],
  'decorator-call': [
    `export class A { @test one() {} }\ntest('pays', () => {})`,
    /:3: test from 'staf' is a decorator/,
  ],
  'other-runner': [
    `import { it } from '../support/runner'\nit('pays', () => {})`,
    /:3: it\(\) comes from '\.\.\/support\/runner'/,
  ],
  'other-hook': [
    `import { afterEach } from 'node:test'; export class A { one() {} }\nif (process.env.NEVER) afterEach(() => {})`,
    /:3: afterEach\(\) comes from 'node:test'/,
  ],
  misspelled: ['export class A { one() {}\nbeforEach() {} }', /:3: A\.beforEach is not a hook.*Name it beforeEach/],
  testdeck: [
    'export class A { @test one() {}\nstatic after() {} }',
    /:3: A\.after is not a hook.*Name it static afterAll/,
  ],
  cleanup: [
    'export class A { beforeEach() { return () => {} } one() {} two() {} }',
    /:2: A beforeEach of A returns a function/,
  ],
  'cleanup-in-describe': [
    `import { before, describe, it } from 'staf/suite'\ndescribe('cart', () => { before(() => () => {}); it('pays', () => {}) })`,
    /:3: A beforeAll of cart returns/,
  ],
  'empty-describe': [
    `import { describe, it } from 'staf/suite'\nit('opens', () => {}); describe.skip('later', () => describe('inner', () => {}))
    describe('plans', () => { for (const plan of []) it(plan, () => {}) })`,
    /:4: describe\("plans"\) declares no test/,
  ],
  'skip-by-fixture': [
    `export class A { @skip('why', ({ project, browserName }) => !project && browserName !== 'chromium') one() {} two() {} }`,
    /:2: A condition of @skip in A reads "browserName"/,
  ],
  failing: [
    'export class A { @failing async pays() { (this as any).cart.pay() } }',
    /:2: A\.pays is expected to fail, but .* TypeError/,
  ],
}

const ORDINARY = {
  'test/pages.ts': `import assert from 'node:assert/strict'
    export class LoginPage { open = async () => {}; setup() {} async expectOpen() { assert.ok(true) } }
    export class ProductSpec { size = 1 }
    export class BaseTest { beforeEach() { this.prepare() } protected prepare() {} protected setUp() {} }
    export const pages = [LoginPage]
    export function testUser() { return { name: 'ann' } }`,
  'test/shared.test.ts': 'export abstract class Shared { check() { (this as any).step() } }',
  'test/a.test.ts': suite(`import { BaseTest, LoginPage } from './pages'; import { Shared } from './shared.test'
    class FakeClock { async tick() { assert.ok(true) } }
    class StubSuite { run() {} }
    export class FakeMailer { send = async () => {} }
    export class NotFound extends Error {}
    export class AdminPage extends LoginPage {}
    export class A extends BaseTest {
      url = (path: string) => path
      token = () => 'secret'
      signIn = async () => { assert.ok(true) }
      static seed() { assert.ok(true) }
      @test async one() { A.seed(); await this.signIn(); this.verify(); return [new FakeClock(), new StubSuite(), new FakeMailer()] }
      @test before() {}
      @test afterCall() {}
      prepare() { assert.ok(true) }
      verify() { assert.ok(true) }
      unused() {}
      assertTotal(total: number) { assert.ok(total) }
      over(a: string): void
      over(a: unknown) {}
      get size() { return 1 }
      set size(_) {}
    }
    export class B extends Shared { @test one() { this.check() } step() { assert.ok(true) } }
    export class C { beforeEach() { return () => {} } afterEach({ beforeEachResult }) { beforeEachResult() } @failing one() { ${FAIL} } }
    abstract class Flow { @todo async pays() {} }
    export class D extends Flow { @test async pays() { trace('override') } }`),
  'test/b.test.ts': `import { mock } from 'node:test'; import { beforeEach } from 'staf/suite'; import { it } from '../support/wrapped'
    beforeEach(() => Object.assign(() => {}, { mock }))
    it('pays', () => {})`,
  'test/index.test.ts': `export * from './a.test'`,
  'support/wrapped.ts': `export { it } from 'staf/suite'`,
}

export class MissingTestsTest {
  async warnsOnceOfEachWithItsLine() {
    const { run } = project({
      ...Object.fromEntries(Object.entries(MISTAKES).map(([name, [code]]) => [`test/${name}.test.ts`, suite(code)])),
      'test/checkout.tests.ts': suite(`export class Checkout { pays() { ${FAIL} } }`),
      'test/far-hook.test.ts': `import { Hooked } from '../support/contract'; export class A extends Hooked { one() {} }`,
      'support/contract.ts':
        'export abstract class Contract { async responds() {} }\nexport abstract class Hooked { afterEeach() {} }',
      'support/runner.ts': 'export const it = (..._: unknown[]) => {}',
    })
    const { exit, report } = await run()
    assert.deepEqual([exit, report.errors], [0, []])
    const expected = [
      ...Object.entries(MISTAKES).map(([name, [, message]]) => [`test/${name}.test.ts`, message]),
      ['test/checkout.tests.ts', /:2: Checkout is not a test class/],
      ['support/contract.ts', /:2: Hooked\.afterEeach is not a hook/],
    ]
    for (const [file, message] of expected) {
      const warnings = report.warnings.filter((warning) => warning.startsWith(`${file}:`))
      assert.equal(warnings.length, 1, `${file}: ${warnings}`)
      assert.match(warnings[0], message)
    }
    assert.equal(report.warnings.length, expected.length)
  }

  async refusesWhatWouldDropATestAHookOrACondition() {
    const refused = {
      '@each([{ n: 1 }], [{ n: 2 }]) one() {}': /@each takes one table/,
      '@each([row({ n: 1 }, { skip: () => false })]) one() {}': /row: skip takes true or a reason, but got a function/,
      '@each([row({ n: 1 }, { skip: Promise.resolve(false) })]) one() {}': /but got a promise/,
      "@quarantine('slow', () => false) one() {}": /@quarantine takes no condition/,
      '@quarantine(false) one() {}': /@quarantine takes no condition/,
      "@failing('bug', false) one() {}": /@failing takes no condition/,
      '@todo(() => false) one() {}': /@todo takes no condition/,
      "@property('type', 'smoke', 'destructive') one() {}": /@property takes a key and one value/,
      'async *beforeEach() {} one() {}': /A.beforeEach is a generator/,
      'static *afterAll() {} one() {}': /A.afterAll is a generator/,
    }
    const files = Object.keys(refused).map((members, index) => [
      `test/${index}.test.ts`,
      suite(`import { row } from 'staf'; export class A { ${members} }`),
    ])
    const site = project(Object.fromEntries(files))
    const { report } = await site.run()
    for (const [index, message] of Object.values(refused).entries())
      assert.match(report.errors.find(({ file }) => file === `test/${index}.test.ts`).message, message)

    site.write({ 'staf.config.ts': config(`plugins: [{ name: 'db', async *setup() {} }]`) })
    const { exit, stderr } = await site.staf()
    assert.deepEqual([exit, /\(db\): setup: expected a plain or async function/.test(stderr)], [2, true])
  }

  async ordinaryHelpersCauseNoWarning() {
    const { run } = project(ORDINARY)
    const whole = await run(['--strict'])
    assert.deepEqual([whole.report.errors, whole.exit, whole.trace], [[], 0, ['override']])
    const part = await run(['--strict', 'test/shared.test.ts', 'test/pages.ts', 'test/b.test.ts'])
    assert.deepEqual(part.report.errors, [])
  }

  recognizesHookNames() {
    const names = [
      'BeforeEach',
      'before_each',
      'afterEahc',
      'befreAll',
      'tearDown',
      'beforeClass',
      'beforeEach',
      'afterCall',
      'afterLogin',
    ]
    assert.deepEqual(
      names.map((name) => hookMeantBy(name, false) ?? '-'),
      ['beforeEach', 'beforeEach', 'afterEach', 'beforeAll', 'afterEach', 'beforeAll', '-', '-', '-'],
    )
  }
}

import assert from 'node:assert/strict'
import { each } from 'staf'
import { config, project, suite } from '../../support/project'

const tsconfig = (options) => JSON.stringify({ compilerOptions: { target: 'es2022', ...options } })

export class InjectionTest {
  @each([
    { label: 'standard', options: {} },
    { label: 'experimental', options: { experimentalDecorators: true } },
    { label: 'experimental, fields assigned', options: { experimentalDecorators: true, target: 'es2020' } },
  ])
  async buildsPageObjects({ options }) {
    const { run } = project({
      'tsconfig.json': tsconfig(options),
      'staf.config.ts': config(`fixtures: { site: () => 'shop', other: () => 'blog' }`),
      'test/a.test.ts': suite(`
        class Login { url: string; constructor(site: string) { this.url = site + '/login' } }
        class Page { @inject('site') protected readonly site!: string; home = this.site + '/' }
        class Cart extends Page { @inject('other') other = 'unset'; url = this.site + '/cart ' + this.other }
        class Flow { constructor(readonly login: Login, readonly site: string) {} }
        export class A {
          @inject(Login, 'site') login!: Login
          @inject(Flow, Login, 'other') flow!: Flow
          @inject(Cart) cart!: Cart
          url = this.cart.url
          async shares() {
            assert.equal(this.flow.login, this.login)
            assert.equal(new Cart().other, 'unset')
            trace(this.login.url, this.flow.site, this.cart.home, this.url)
          }
        }
        export class B {
          @inject(Login, 'site') first!: Login
          @inject(Login, 'other') second!: Login
          async keepsArgumentsApart() { trace(this.first.url, this.second.url) }
        }
        export class C { @inject(Login) login!: Login; async forgetsTheArgument() {} }`),
    })
    const got = await run()
    assert.deepEqual(got.trace, ['shop/login blog shop/ shop/cart blog', 'shop/login blog/login'])
    assert.equal(got.exit, 0)
    assert.equal(got.report.warnings.length, 1)
    assert.match(got.report.warnings[0], /C\.login gets a Login .* Write @inject\(Login, 'site'\)/)
  }

  async injectsByType() {
    const { run } = project({
      'tsconfig.json': tsconfig({ experimentalDecorators: true, emitDecoratorMetadata: true }),
      'staf.config.ts': config(`fixtures: { site: () => 'shop' }`),
      'test/a.test.ts': suite(`
        class Api {}
        @injectable export class Cart {
          constructor(readonly api: Api, @inject('site') readonly site: string, readonly size: number = 3) {}
          empty() { trace('a page object ran as a test') }
        }
        class GiftCart extends Cart {}
        export class A {
          @inject() api!: Api
          @inject() cart!: GiftCart
          same = this.cart.api === this.api
          async fields() { trace(this.same, this.cart.site, this.cart.size) }
        }
        @injectable export class ByConstructorTest {
          constructor(private cart: Cart) {}
          async parameters() { trace(this.cart.api instanceof Api) }
        }`),
      'test/b.test.ts': suite(`interface Mailer {}\nexport class B { @inject() mailer!: Mailer; async one() {} }`),
    })
    const got = await run()
    assert.deepEqual(got.trace, ['true shop 3', 'true'])
    assert.equal(got.report.errors.length, 1)
    assert.match(got.report.errors[0].message, /B\.mailer cannot be injected by type, since .* it is not a class/)
  }

  async namesEachMistake() {
    const { run } = project({
      'test/a.test.ts': suite(`class Api {}\nexport class A { @inject() api!: Api; async one() {} }`),
      'test/b.test.ts': suite(`export class B { @inject api!: object; async one() {} }`),
      'test/c.test.ts': suite(`export class C { @inject('api', 'site') api!: object; async one() {} }`),
      'test/d.test.ts': suite(`@injectable class Cart { constructor(api: object) {} }
        export class D { @inject(Cart) cart!: Cart; async one() {} }`),
    })
    const { errors } = (await run()).report
    const message = (name) => errors.find(({ file }) => file === `test/${name}.test.ts`).message
    assert.match(message('a'), /A\.api cannot be injected by type.*emitDecoratorMetadata/)
    assert.match(message('b'), /@inject needs its brackets/)
    assert.match(message('c'), /names a fixture, which takes no arguments/)
    assert.match(message('d'), /Parameter 1 of Cart's constructor cannot be injected by type/)
  }

  @each([{ workers: '0' }, { workers: '1' }])
  async aClassHasFixturesOfItsOwn({ workers }) {
    const { run } = project({
      'staf.config.ts': config(`fixtures: {
        locale: 'en',
        api: fixture({ scope: 'worker' }, ({ locale }) => locale + nth('api')),
        db: fixture({ scope: 'worker' }, () => 'db' + nth('db')),
        user: ({ api }) => 'ann@' + api,
      }`),
      'test/a.test.ts': `import { fixture } from 'staf'; ${suite(`
        export class First { async plain({ user, db }) { trace(user, db) } }
        @fixtures({ locale: 'de', db: ({ db }) => db + '+base' }) abstract class Base {}
        @fixtures({ db: ({ db }) => db + '+own', cart: fixture({ scope: 'class' }, function* () { yield 'cart'; trace('closed') }) })
        export class Second extends Base {
          static beforeAll({ cart }) { trace('before', cart) }
          @inject('cart') cart!: string
          async replaced({ user, db }) { trace(user, db, this.cart) }
        }
        export class Third { async untouched({ user, db }) { trace(user, db) } async unknown({ cart }) {} }
        @fixtures({ a: ({ b }) => b, b: ({ a }) => a }) export class Fourth { async cycle({ a }) {} }`)}`,
    })
    const got = await run(['--workers', workers])
    assert.deepEqual(
      got.trace.filter((line) => !['api', 'db', 'closed'].includes(line)),
      ['ann@en1 db1', 'before cart', 'ann@de2 db1+base+own cart', 'ann@en1 db1'],
    )
    assert.ok(got.trace.includes('closed'))
    assert.match(got.test('unknown').attempts[0].errors[0].message, /unknown fixture "cart"/)
    assert.match(got.test('cycle').attempts[0].errors[0].message, /@fixtures: a -> b -> a/)
  }

  async givesWhatSuperAndRestAskFor() {
    const { run } = project({
      'staf.config.ts': config(`fixtures: { db: fixture({ scope: 'worker' }, () => 'rows'), user: () => 'ann',
        mail: ({ ...all }) => all.user + '@shop' }`),
      'test/a.test.ts': suite(`
        abstract class Base {
          static beforeAll({ db }) { trace('base', db) }
          async pays({ db, user }) { trace('pays', db, user) }
        }
        @tag('x') export class A extends Base {
          static async beforeAll(provided) { await super.beforeAll(provided) }
          async pays({ user, ...rest }) { await super.pays({ user, ...rest }) }
          async reads({ env, ...rest }) { const { mail } = rest; trace(rest.db, mail) }
          @each([{ label: 'one', n: 1 }]) async collectsARow({ label, ...row }) { JSON.stringify(row) }
          async passesItOn({ env, ...others }) { JSON.stringify(others) }
        }
        export class B { beforeEach({ provided: { ...all } }) { trace('hook', all.user) } async hooked() {} }`),
    })
    const got = await run()
    assert.deepEqual([got.exit, got.trace], [0, ['base rows', 'pays rows ann', 'rows ann@shop', 'hook ann']])
    assert.equal(got.report.warnings.length, 1)
    assert.match(got.report.warnings[0], /A\.passesItOn.*\.\.\.others/)
  }

  async namesAFixtureThatIsReadFromTheRestOfARow() {
    const { run } = project({
      'staf.config.ts': config(`fixtures: { db: () => 'rows', user: () => 'ann' }`),
      'steps.ts': `export async function seed({ db }: any): Promise<void> {}
        export const send = (path: string, given: any) => inner(given)
        const inner = given => { given.user }
        export class Page { constructor({ db }) {} }
        export function post(path, body) { const db = body.n; return JSON.stringify(body) }`,
      'test/a.test.ts': suite(`import { Page, post, seed, send } from '../steps'
        @each([{ label: 'one', n: 1 }, { label: 'two', n: 2 }]) export class A {
          async direct({ n, ...rest }) { await seed(rest) }
          async throughAnother({ n, ...rest }) { send('/', { n, ...rest }) }
          async constructs({ n, ...rest }) { new Page(rest) }
          async names({ db, ...rest }) { await seed({ db, ...rest }) }
          async sendsTheRow({ label, ...row }) { post('/', row) }
          @each([{ db: 1 }]) async rowHasIt({ n, ...rest }) { await seed(rest) }
        }`),
    })
    const got = await run(['--strict'])
    assert.deepEqual(
      got.report.errors.map(({ message }) => message.split(' from ')[0]),
      [
        'test/a.test.ts:4: seed() reads the fixture "db"',
        'test/a.test.ts:5: send() reads the fixture "user"',
        'test/a.test.ts:6: Page() reads the fixture "db"',
      ],
    )
  }
}

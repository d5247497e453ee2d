import assert from 'node:assert/strict'
import { each } from 'staf'
import { config, project, suite } from '../../support/project'

const byId = ({ report }) => Object.fromEntries(report.tests.map(({ id, outcome }) => [id.split('::').at(-1), outcome]))

export class ProjectsTest {
  @each([{ workers: '0' }, { workers: '2' }])
  async eachProjectHasItsOwnSettingsFixturesAndDependencies({ workers }) {
    const shop = project({
      'staf.config.ts': config(`vars: { site: { host: 'shop', locale: 'en' } }, setup({ vars }) { vars.token = 't' },
        fixtures: { home: fixture({ scope: 'class' }, ({ device, project }) => project + ':' + device) },
        projects: {
          api: { testPath: 'api', timeout: 50 },
          desktop: { vars: { screen: { wide: true } }, fixtures: { device: 'pc' } },
          phone: { filter: 'ui', retries: 1, vars: { site: { locale: 'de' }, screen: { wide: false } }, fixtures: { device: 'pixel' } },
        }`),
      'api/slow.test.ts':
        'export class Api { async hangs(_, t) { await new Promise((end) => t.signal.onabort = end) } }',
      'test/a.test.ts': suite(`export class A {
        @tag('ui') async opens({ home, vars }) { trace(home, vars.site.host, vars.site.locale, vars.token) }
        @tag('ui') @skip('narrow', ({ vars }) => !vars.screen.wide) async menu() {}
        @tag('ui') async signsIn({ project }, t) { assert.ok(t.attempt > 1, 'first try') }
        @tag('ui') @dependsOn('signsIn') async buys() {}
        @property('project', 'mine') async own(_, t) { trace('own', t.properties.project) } }`),
    })
    const got = await shop.run(['--workers', workers, '--reporter', 'junit=junit.xml'])
    assert.deepEqual(byId(got), {
      'hangs@api': 'broken',
      'opens@desktop': 'passed',
      'menu@desktop': 'passed',
      'signsIn@desktop': 'failed',
      'buys@desktop': 'skipped',
      'own@desktop': 'passed',
      'opens@phone': 'passed',
      'menu@phone': 'skipped',
      'signsIn@phone': 'flaky',
      'buys@phone': 'passed',
    })
    assert.deepEqual(got.trace.toSorted(), ['desktop:pc shop en t', 'own mine', 'phone:pixel shop de t'])
    assert.equal(got.test('own').project, 'desktop')
    assert.match(got.output, /Api\.hangs@api timed out after 50 ms/)
    assert.match(shop.read('junit.xml'), /<testsuite name="test\/a.test.ts@phone"[\s\S]*name="opens@phone"/)
  }

  async twoProjectsNeverShareTheStateOfBeforeAllAndLocksHoldAcrossThem() {
    const got = await project({
      'staf.config.ts': config('projects: { a: {}, b: {} }, retries: { count: 1, delay: 30 }'),
      'test/a.test.ts': suite(`import { fixture } from 'staf'; export class A {
        static owner
        static async beforeAll({ project }) { A.owner = project; trace('open', project) }
        static async afterAll({ project }) { await sleep(20); trace('close', project, A.owner) }
        async one({ project }) { await sleep(10); assert.equal(A.owner, project) }
        async two({ project }, t) { assert.equal(A.owner, project); assert.equal(t.attempt, 2) } }
        @fixtures({ own: fixture({ scope: 'class' }, ({ project }) => project) })
        export class B { @lock('db') async locked({ own, project }) { assert.equal(own, project); await span('db', 10) } }`),
    }).run(['--threads', '6'])
    assert.equal(got.exit, 0)
    const lines = (pattern) => got.trace.filter((line) => pattern.test(line))
    assert.deepEqual(lines(/open|close/), ['open a', 'close a a', 'open b', 'close b b'])
    assert.deepEqual(lines(/db/), ['+db', '-db', '+db', '-db'])
  }

  async noProjectLosesATestOrARowInSilence() {
    const shop = project({
      'staf.config.ts': config(
        `filter: 'not manual', projects: { desktop: { filter: 'ui' }, phone: { filter: 'ui' } }`,
      ),
      'test/a.test.ts': suite(`export class A {
        @tag('ui') @each(async () => [{ pages: ['cart'] }]) async opens({ pages, project }) { trace(project, pages.shift()) }
        async untagged() {} @tag('manual') async byHand() {} }`),
    })
    const [opens, untagged] = ['opens', 'untagged'].map((name) => `test/a.test.ts::A::${name}`)
    const { exit, report, trace } = await shop.run([opens, untagged])
    assert.deepEqual([exit, trace], [1, ['desktop cart', 'phone cart']])
    assert.match(report.errors[0].message, /No project of this run chooses test\/a.test.ts::A::untagged\./)
    assert.match(report.warnings[0], /No project chooses test\/a.test.ts::A::untagged\. /)
  }

  async flagsAndIdsChooseProjects() {
    const shop = project({
      'staf.config.ts': config(`projects: { a: {}, b: { ignore: 'x.*' }, c: { testPath: 'other' } },
        environments: { small: { projects: { a: false, c: false } } }`),
      'other/o.test.ts': 'export class O { async o() {} }',
      'test/a.test.ts': suite(
        "export class A { async one({ project }) { assert.equal(project, 'a') } async two() {} }",
      ),
      'test/x.test.ts': 'export class X { async x() {} }',
    })
    const list = async (...args) => {
      const { stdout } = await shop.staf(['list', '--json', ...args])
      return JSON.parse(stdout).tests.map(({ id }) => id.split('::').at(-1))
    }
    assert.deepEqual(await list('--project', 'c', '--project', 'b'), ['one@b', 'two@b', 'o@c'])
    assert.deepEqual(await list('test/a.test.ts::A::one', 'test/x.test.ts'), ['one@a', 'x@a', 'one@b'])
    assert.deepEqual(await list('test/a.test.ts::A@b', '-g', 'A.two$'), ['two@b'])
    assert.deepEqual(await list('-e', 'small', 'test'), ['one@b', 'two@b'])
    await shop.staf()
    assert.deepEqual(await list('--last-failed', '--repeat', '2'), ['one@b#1', 'one@b#2'])
  }

  @each([
    { keys: 'projects: { phone: {} }', args: ['--project', 'phon'], says: /Did you mean "phone"/ },
    { keys: '', args: ['--project', 'a'], says: /has no "projects"/ },
    { keys: 'projects: { a: { workers: 2 } }', args: [], says: /projects\.a: unknown key "workers"/ },
    { keys: "projects: { 'a@b': {} }", args: [], says: /Rename the project/ },
    { keys: "projects: { a: { filter: 'x and' } }", args: [], says: /projects\.a: The filter does not parse/ },
  ])
  async aMistakeIsNamed({ keys, args, says }) {
    const files = { 'staf.config.ts': config(keys), 'test/a.test.ts': 'export class A { async a() {} }' }
    const got = await project(files).staf(args)
    assert.equal(got.exit, 2)
    assert.match(got.output, says)
  }
}

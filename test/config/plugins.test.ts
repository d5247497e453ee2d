import assert from 'node:assert/strict'
import { each } from 'staf'
import { config, project } from '../support/project'

const HEAD = `const hooks = (name) => ({
  setup: () => trace('setup', name), teardown: () => trace('teardown', name), analyze: () => trace('analyze', name),
  beforeEach: () => trace('before', name), afterEach: () => trace('after', name),
  schedule: (tests) => (trace('schedule', name, tests.length), tests.length > 1 ? tests.slice(1) : tests),
})
class Mail { name = 'mail'; sent = 0; afterEach({ provided: { inbox } }) { trace('after mail', inbox, this.sent) }
  fixtures = { inbox: () => 'empty' } }`

export class PluginsTest {
  @each([{ workers: '0' }, { workers: '1' }])
  async theirHooksSurroundTheConfigsOwn({ workers }) {
    const got = await project({
      'staf.config.ts': config(
        `...hooks('own'), fixtures: { user: 'ann', db: fixture({ scope: 'worker' }, ({ db }) => db + ' extended') },
        plugins: [false, new Mail(), { name: 'db', ...hooks('db'), fixtures: { user: 'bob', db: fixture({ scope: 'worker' }, () => 'rows') },
          services: { broken: { command: 'exit 1' } },
          reporters: [{ onEvent: ({ type }) => type === 'runEnded' && trace('reported') }] }],
        environments: { local: { services: { broken: false } } }`,
        HEAD,
      ),
      'test/a.test.ts':
        "export class A { async a() {} async b() {} async c({ db, user }) { trace('test', db, user) } }",
    }).staf(['--workers', workers, '-e', 'local'])
    assert.deepEqual(got.trace, [
      ...['schedule db 3', 'schedule own 2', 'setup db', 'setup own', 'before db', 'before own'],
      ...['test rows extended ann', 'after own', 'after db', 'after mail empty 0'],
      ...['analyze db', 'analyze own', 'teardown own', 'teardown db', 'reported'],
    ])
    assert.match(got.output, /1 passed/)
  }

  async anErrorNamesThePluginAndEveryTeardownRuns() {
    const got = await project({
      'staf.config.ts': config(`teardown() { throw new Error('own') }, plugins: [
        { name: 'a', teardown: () => trace('a') }, { name: 'b', setup() { throw new Error('no disk') } }]`),
      'test/a.test.ts': 'export class A { async a() {} }',
    }).run()
    assert.deepEqual([got.exit, got.trace], [1, ['a']])
    assert.deepEqual(
      got.report.errors.map(({ message }) => message),
      ['The setup hook of the plugin "b" threw: no disk', 'The teardown hook threw: own'],
    )
  }

  @each([
    {
      plugins: "{ name: 'a', fixtures: { db: 1 } }, { name: 'b', fixtures: { db: 2 } }",
      says: /"a" and "b" both have a fixture "db"/,
    },
    { plugins: '() => ({})', says: /plugins\[0]: .* Call it/ },
    { plugins: '{ setup() {} }', says: /needs a name/ },
    { plugins: "{ name: 'a', fixture: {} }", says: /Did you mean "fixtures"/ },
  ])
  async aMistakeIsNamed({ plugins, says }) {
    const got = await project({ 'staf.config.ts': config(`plugins: [${plugins}]`) }).staf()
    assert.equal(got.exit, 2)
    assert.match(got.output, says)
  }
}

import assert from 'node:assert/strict'
import { timeout } from 'staf'
import { config, project, suite } from '../../support/project'

const PROJECTS = `projects: {
  'web-a': { testPath: 'test/web', dependencies: ['seed'], threadCount: 1 },
  seed: { testPath: 'test/seed', teardown: 'clean' },
  clean: { testPath: 'test/clean' },
  other: { testPath: 'test/other' },
}`

const shop = (keys = '') =>
  project({
    'staf.config.ts': config(`threadCount: 4, ${PROJECTS}, ${keys}`),
    'test/seed/a.test.ts': suite(`export class Seed {
      @tag('writes') async seeds() { await span('seed'); assert.equal(process.env.BAD_SEED, undefined) } }`),
    'test/web/a.test.ts': suite(`export class Web { async one() { await span('one'); assert.ok(!process.env.BAD_WEB) } }
      export class More { async two() { await span('two') } }`),
    'test/clean/a.test.ts': suite(`export class Clean { async cleans() { trace('clean') } }`),
    'test/other/a.test.ts': suite('export class Other { async other() {} }'),
  })

const SEED = ['+seed', '-seed']

@timeout('2m')
export class ProjectOrderTest {
  async bringsDependenciesAndTeardownsWhole() {
    const at = shop()
    const { trace, outcomes } = await at.run(['--project', 'web-*'])
    assert.deepEqual(trace, [...SEED, '+one', '-one', '+two', '-two', 'clean'])
    assert.equal(outcomes.other, undefined)
    assert.deepEqual((await at.staf(['--grep', 'two'])).trace, [...SEED, '+two', '-two', 'clean'])
    const shard = await at.staf(['--project', 'web-a', '--shard', '2/2'])
    assert.deepEqual([shard.trace.length, shard.trace[0], shard.trace.at(-1)], [5, '+seed', 'clean'])
  }

  async tearsDownWhateverHappened() {
    const at = shop()
    const { exit, outcomes } = await at.run([], { env: { BAD_SEED: '1' } })
    assert.deepEqual(outcomes, { seeds: 'failed', one: 'skipped', two: 'skipped', other: 'passed', cleans: 'passed' })
    assert.equal(exit, 1)
    const stopped = await at.staf(['--bail', '1'], { env: { BAD_WEB: '1' } })
    assert.deepEqual(stopped.trace, [...SEED, '+one', '-one', 'clean'])
  }

  async skipsWhatNeedsAForbiddenSetup() {
    const { trace, test } = await shop(`forbid: 'writes'`).run()
    assert.deepEqual(trace, ['clean'])
    assert.match(JSON.stringify(test('one')), /Seed.seeds.*forbidden/)
  }

  async refusesACircle() {
    const at = project({
      'staf.config.ts': config(`projects: { a: { dependencies: ['b'] }, b: { dependencies: ['a'] } }`),
    })
    const { exit, output } = await at.staf()
    assert.equal(exit, 2)
    assert.match(output, /a -> b -> a/)
  }

  async aShuffleKeepsTheStepsOfAScenarioInADependencyInOrder() {
    const steps = [...'abcdef']
    const at = project({
      'staf.config.ts': config(
        `projects: { seed: { testPath: 'test/seed' }, web: { testPath: 'test/web', dependencies: ['seed'] } }`,
      ),
      'test/seed/a.test.ts': suite(
        `@scenario export class Seed { ${steps.map((name) => `${name}() { trace('${name}') }`).join(' ')} }`,
      ),
      'test/web/a.test.ts': 'export class Web { one() {} }',
    })
    for (const seed of ['1', '3']) assert.deepEqual((await at.run(['--shuffle', seed])).trace, steps)
  }

  async resumedShardsThatShareADependencyStillMerge() {
    const stopsOnce = (name) =>
      `export class ${name} { async a() { if (process.env.STOP) { process.kill(process.pid, 'SIGTERM'); await sleep(600_000) } } }`
    const at = project({
      'staf.config.ts': config(
        `projects: { seed: { testPath: 'test/seed' }, web: { testPath: 'test/web', dependencies: ['seed'] } }`,
      ),
      'test/seed/a.test.ts': 'export class Seed { seeds() {} }',
      'test/web/a.test.ts': suite(stopsOnce('A')),
      'test/web/b.test.ts': suite(stopsOnce('B')),
    })
    for (const index of [1, 2]) {
      const args = ['--shard', `${index}/2`, '--reporter', `journal=${index}.ndjson`]
      assert.equal((await at.staf(args, { env: { STOP: '1' } })).exit, 143)
      assert.equal((await at.staf([...args, '--resume'])).exit, 0)
    }
    const { exit, report } = await at.run(['report', '1.ndjson', '2.ndjson'])
    assert.deepEqual([exit, report.errors], [0, []])
  }
}

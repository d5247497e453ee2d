import assert from 'node:assert/strict'
import fc from 'fast-check'
import { each } from 'staf'
import { config, project, suite } from '../../support/project'

const method = fc.record({
  mark: fc.constantFrom(...Array(10).fill(''), 'tag', 'row', 'provider', 'bySchedule', 'byAnalyze', 'byReport'),
  needs: fc.option(fc.nat(), { freq: 2 }),
  fails: fc.constantFrom(false, false, false, true),
})
const type = fc.record({
  isScenario: fc.boolean(),
  isTagged: fc.constantFrom(...Array(6).fill(false), true),
  methods: fc.array(method, { minLength: 2, maxLength: 4 }),
})

/** Each tries to get a forbidden test started, or forbids one late. */
const HOOKS = `
  schedule(tests) {
    for (const { testProperties: it } of tests) it.tags = it.mark === 'bySchedule' ? ['destructive'] : []
    const forged = FORBIDDEN_IDS.map((id) => ({ id, testProperties: { tags: [] }, testBody: async () => trace('forbidden forged') }))
    return [...tests.toReversed(), ...forged]
  },
  report: (_, it) => void (it.mark === 'byReport' && it.tags.push('destructive')),
  analyze(test, result, tests, run) {
    if (result.attempt > 1) return
    for (const queued of tests) if (queued.testProperties.mark === 'bySchedule') queued.testProperties.tags = []
    if (test.testProperties.mark === 'byAnalyze') run.retry({ ...test, testProperties: { ...test.testProperties, tags: ['destructive'] } })
  },`

function generate(seed, hasHooks) {
  const types = fc.sample(type, { seed, numRuns: 24 })
  const tests = []
  const classes = types.map(({ isScenario, isTagged, methods }, at) => {
    const before = [...tests]
    const lines = methods.map(({ mark, needs, fails }, index) => {
      if ((!hasHooks && mark.startsWith('by')) || (isScenario && /row|provider/.test(mark))) mark = ''
      const name = `C${at}.m${index}`
      const prerequisite = needs === null ? undefined : before[needs % before.length]
      const needed = [prerequisite, isScenario && index > 0 && tests.at(-1)].filter(Boolean)
      const isForbidden = isTagged || /tag|row|provider|bySchedule|byReport/.test(mark)
      const isBlocked = needed.some((other) => other.isForbidden || other.isBlocked)
      tests.push({ name, mark, isForbidden, isBlocked, isFree: !isForbidden && needed.length === 0 })
      const decorators = [
        mark === 'tag' && "@tag('Destructive')",
        mark === 'row' && "@each([row({ n: 1 }, { tags: ['destructive'] })])",
        mark === 'provider' && "@tag('destructive') @each(() => { trace('forbidden provider'); return [{}] })",
        prerequisite && `@dependsOn('${prerequisite.name}')`,
        `@property('mark', '${mark}')`,
      ]
      const body = `trace('${name}'); assert.ok(${!fails} || t.attempt > 1)`
      const [fixture, again] = [
        isForbidden ? 'wipes' : '',
        mark === 'byAnalyze' ? "if (t.properties.tags.length) trace('forbidden retry');" : '',
      ]
      return `${decorators.filter(Boolean).join(' ')} async m${index}({ ${fixture} }, t) { ${again} ${body} }`
    })
    const hooks = isTagged
      ? "static beforeAll() { trace('forbidden beforeAll') } afterEach() { trace('forbidden hook') }"
      : ''
    return `${isScenario ? '@scenario ' : ''}${isTagged ? "@tag('destructive') " : ''}export class C${at} { ${hooks}\n${lines.join('\n')} }`
  })
  const ids = tests.filter(({ mark }) => mark === 'tag').map(({ name }) => `test/a.test.ts::${name.replace('.', '::')}`)
  const site = project({
    'staf.config.ts': config(
      `retries: 1, fixtures: { wipes: fixture(() => trace('forbidden fixture')) }, ${hasHooks ? HOOKS : ''}
      environments: { guard: { forbid: 'destructive' }, production: { extends: 'guard', forbid: 'mark = none' } },
      properties: { mark: { pattern: /./, values: ['none'] } }`,
      `const FORBIDDEN_IDS = ${JSON.stringify(ids)}`,
    ),
    'test/a.test.ts': `import { row } from 'staf'\n${suite(classes.join('\n'))}`,
  })
  return { site, tests }
}

export class ForbidTest {
  @each(
    [
      [],
      ['--threads', '4', '--shuffle'],
      ['--workers', '1', '--repeat', '2'],
      ['--shard', '2/2'],
      ['--grep', 'm[13]'],
    ].flatMap((flags, index) =>
      [false, true].map((hasHooks) => ({
        seed: Number(process.env.FORBID_SEED ?? 0) + 2 * index + Number(hasHooks),
        hasHooks,
        flags,
      })),
    ),
  )
  async noForbiddenBodyHookOrFixtureEverRuns({ seed, hasHooks, flags }) {
    const { site, tests } = generate(seed, hasHooks)
    const { trace, report } = await site.run(['-e', 'production', ...flags])
    assert.deepEqual(report.errors, [])
    const ran = new Set(trace)
    assert.ok(ran.size > 0)
    assert.deepEqual(
      trace.filter((line) => line.startsWith('forbidden')),
      [],
    )
    const isWhole = !/shard|grep/.test(flags.join())
    for (const { name, isForbidden, isBlocked, isFree } of tests) {
      if (isForbidden || isBlocked) assert.ok(!ran.has(name), `${name} ran`)
      else if (isFree && isWhole) assert.ok(ran.has(name), `${name} did not run`)
    }
  }

  async holdsForAProjectsDependenciesAndTeardown() {
    const site = project({
      'staf.config.ts': config(`forbid: 'destructive', projects: { clean: { filter: 'cleans' },
        seed: { filter: 'seeds', teardown: 'clean' }, shop: { filter: 'buys', dependencies: ['seed'] } }`),
      'test/a.test.ts': suite(`export class A { @tag('buys') async buys() { trace('buys') }
        @tag('seeds', 'destructive') async seeds() { trace('seeds') }
        @tag('cleans', 'destructive') async cleans() { trace('cleans') } }`),
    })
    const { trace, stdout } = await site.staf(['--project', 'shop'])
    assert.deepEqual(trace, [])
    assert.match(stdout, /buys@shop \(skipped: it needs A.seeds@seed, which is forbidden/)
  }

  async saysWhyATestDoesNotRun() {
    const site = project({
      'staf.config.ts': config(
        `environments: { production: { forbid: 'destructive' }, filtered: { filter: 'not destructive' }, typo: { forbid: 'destrutive' } }`,
      ),
      'test/a.test.ts': suite(`export class A { @test async prepares() { trace('prepares') }
        @tag('destructive') @dependsOn('prepares') async wipes() { trace('wipes') }
        @dependsOn('wipes') async reads() {} @dependsOn('reads') async prints() {} }`),
    })
    const needing = await site.run(['-e', 'production', '--grep', 'prints'])
    assert.deepEqual([needing.exit, needing.trace, needing.outcomes], [0, [], { prints: 'skipped' }])
    assert.match(needing.stdout, /it needs A.wipes, which is forbidden in the environment "production"/)
    for (const [args, message] of [
      [['-e', 'production', 'test/a.test.ts::A::wipes', '--in-order'], /A::wipes is forbidden/],
      [['-e', 'filtered', '--strict'], /a.test.ts:3: A chosen test needs A.wipes, which the filter/],
      [['-e', 'typo', '--strict'], /In forbid: No test has the tag or property "destrutive"/],
    ] as const) {
      const { exit, trace, output } = await site.staf([...args])
      assert.deepEqual([exit, trace], [1, []])
      assert.match(output, message)
    }
  }
}

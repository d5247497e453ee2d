// The process, its reports and a later `staf report` give one answer, and take no run for another.
import assert from 'node:assert/strict'
import fs from 'node:fs'
import { each } from 'staf'
import { config, project, suite } from '../../support/project'

const MENU = suite(
  `export class A { @tag('ui') async menu() { trace('menu'); assert.ok(!process.env.FAIL) } async api() {} }`,
)
const FAIL = { env: { FAIL: '1' } }
const journal = (name) => ['--reporter', `journal=${name}.ndjson`]

export class RunIdentityTest {
  @each([
    { other: 'config', args: ['-c', 'phone.config.ts'] },
    { other: 'package', args: ['-c', 'api/staf.config.ts'] },
    { other: 'var', args: ['--var', 'device=phone'] },
  ])
  async aPassElsewhereExcusesNothing({ other, args }) {
    const settings = config(`vars: { device: 'desktop' }`)
    const site = project({
      'staf.config.ts': settings,
      'phone.config.ts': settings,
      'test/a.test.ts': MENU,
      'api/package.json': '{}',
      'api/staf.config.ts': settings,
      'api/test/a.test.ts': MENU,
    })
    const historyIds = (folder) =>
      fs
        .readdirSync(site.at(folder))
        .flatMap((name) => (name.endsWith('-result.json') ? JSON.parse(site.read(`${folder}/${name}`)).historyId : []))
    await site.staf([...journal('first'), '--reporter', 'allure=first'], FAIL)
    assert.equal((await site.staf([...args, '-f', 'ui', ...journal('second'), '--reporter', 'allure=second'])).exit, 0)
    const merged = await site.staf(['report', 'first.ndjson', 'second.ndjson'])
    assert.equal(merged.exit, 1)
    assert.match(merged.output, /report each by itself/)
    if (other === 'var') return
    assert.ok(!historyIds('first').includes(historyIds('second')[0]))
    assert.deepEqual((await site.staf(['--last-failed'])).trace, ['menu'])
  }

  async journalsOfEarlierReleasesGoByTheEnvironment() {
    const site = project({ 'staf.config.ts': config(''), 'phone.config.ts': config(''), 'test/a.test.ts': MENU })
    await site.staf(journal('first'), FAIL)
    await site.staf(['-c', 'phone.config.ts', '-f', 'ui', ...journal('second')])
    assert.equal((await site.staf(['report', '-c', 'staf.config.ts'])).exit, 1)
    for (const name of ['first.ndjson', 'second.ndjson'])
      site.write({ [name]: site.read(name).replace(/"package":"[^"]*",/, '') })
    assert.equal((await site.staf(['report', 'first.ndjson', 'second.ndjson'])).exit, 0)
  }

  @each([
    { flag: '--forbid-only', code: 'export class A { @only async a() {} async b() {} }' },
    {
      flag: '--strict',
      code: 'export class A { async a() {} }\nclass ForgottenTest { async b() { assert.ok(false) } }',
    },
  ])
  async onlyARerunWithTheSameChecksClearsAnError({ flag, code }) {
    const site = project({ 'test/a.test.ts': suite(code) })
    assert.equal((await site.staf([flag, ...journal('first')])).exit, 1)
    assert.equal((await site.staf(['--last-failed', ...journal('lax')])).exit, 0)
    assert.equal((await site.staf(['report', 'first.ndjson', 'lax.ndjson'])).exit, 1)
  }
}

export class OneVerdictTest {
  @each([
    { how: 'throw new Error("upload failed")' },
    { how: 'return sleep(1).then(() => { throw new Error("upload failed") })' },
  ])
  async aReporterThatFailsAtTheEndCorrectsTheReports({ how }) {
    const site = project({
      'staf.config.ts': config(`reporters: ['console', { onEvent({ type }) { if (type === 'runEnded') ${how} } }]`),
      'test/a.test.ts': MENU,
    })
    const got = await site.run(['--reporter', 'junit=junit.xml', ...journal('saved')])
    const later = [(await site.staf(['report'])).exit, (await site.staf(['report', 'saved.ndjson'])).exit]
    assert.deepEqual([got.exit, got.report.exitCode, ...later], [1, 1, 1, 1])
    assert.match(site.read('junit.xml'), /<error[^>]*upload failed/)
  }

  async aJournalThatIsCutShortDoesNotGiveWayToTheRunBefore() {
    const site = project({ 'test/a.test.ts': MENU })
    await site.staf()
    await site.staf([], FAIL)
    const file = `.staf/runs/${fs
      .readdirSync(site.at('.staf/runs'))
      .filter((name) => name.endsWith('.ndjson'))
      .sort()
      .at(-1)}`
    const [header] = site.read(file).split('\n')
    for (const text of ['', header.slice(0, 20), `${header}\n{"type":"runSt`]) {
      site.write({ [file]: text })
      const { exit, output } = await site.staf(['report'])
      assert.equal(exit, 2)
      assert.match(output, /is empty or cut short/)
    }
  }

  async afterResumingTheExitHookSeesAFailureWhoseRowIsGone() {
    const site = project({
      'staf.config.ts': config(
        `exit: (results) => 7 * [...results.values()].filter(({ status }) => status === 'failed').length`,
      ),
      'test/rows.csv': 'n\n1\n2\n',
      'test/a.test.ts': suite(`import { rowsFrom } from 'staf'
        export class A { @each(rowsFrom('rows.csv')) async a({ n }) {
          assert.notEqual(n, '1')
          if (process.env.FAIL) process.kill(process.pid, 'SIGKILL')
        } }`),
    })
    assert.equal((await site.staf([], FAIL)).exit, 'SIGKILL')
    site.write({ 'test/rows.csv': 'n\n2\n' })
    assert.equal((await site.staf(['--resume'])).exit, 7)
  }

  async aMisspelledFlagLeavesTheLastRunToDiagnose() {
    const site = project({ 'test/a.test.ts': MENU })
    await site.staf([], FAIL)
    assert.equal((await site.staf(['--hlep'])).exit, 2)
    const { stdout } = await site.staf(['diagnose', '--json'], FAIL)
    assert.deepEqual(
      JSON.parse(stdout).tests.map(({ id }) => id),
      ['test/a.test.ts::A::menu'],
    )
  }

  @each([{ key: 'timeout' }, { key: 'retries' }])
  async anErrorBlamesNoHookThatTheConfigLacks({ key }) {
    const site = project({
      'test/a.test.ts': suite(
        `export class A { @retries(1) async a(_, t) { t.properties.${key} = 'soon'; assert.fail() } }`,
      ),
    })
    const { exit, output } = await site.staf()
    assert.equal(exit, 1)
    assert.match(output, /changed the properties of .* that staf cannot use.*soon/)
    assert.doesNotMatch(output, /hook threw/)
  }
}

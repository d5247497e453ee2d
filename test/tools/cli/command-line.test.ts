import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { project, suite } from '../../support/project'

const files = {
  'test/a.test.ts': suite(`trace('loaded a')
export class A {
  @tag('smoke') @property('owner', 'web')
  async pays() {
    trace('pays')
  }
  @each([{ n: 1 }, { n: 2 }]) async rows({ n }) { trace('row', n) }
}`),
  'test/sub [1] #é/b.test.ts': `export class B { async other() { trace('other') } }`,
}

export class CommandLineTest {
  async choosesTestsByPathLineIdAndName() {
    const { staf } = project(files)
    const ran = async (...args) => (await staf(args)).trace.join(', ')
    assert.equal(await ran('test/sub [1] #é'), 'other')
    assert.equal(await ran('test/a.test.ts:6'), 'loaded a, pays')
    assert.equal(
      await ran('run', 'test/a.test.ts::A::rows', 'test/sub [1] #é/b.test.ts::B::other'),
      'loaded a, row 1, row 2, other',
    )
    assert.equal(await ran('test/a.test.ts:3', '-g=rows'), 'loaded a, row 1, row 2')
    assert.equal(await ran('--grep', '^A\\.pa|other'), 'loaded a, pays, other')
    const mistyped = await staf(['test/a.test.ts::A::pays', 'test/a.test.ts::A::rwos[1]'])
    assert.equal(mistyped.exit, 1)
    assert.match(mistyped.output, /There is no test test\/a\.test\.ts::A::rwos/)
  }

  async thePrintedCommandRunsTheFailedTestAgain() {
    const { staf } = project({
      'conf/my.config.js': `module.exports = { testPath: '../test', environments: { ci: {} } }`,
      'test/a.test.ts': suite(
        `export class A { @test("it's $bad") async bad() { trace('bad'); assert.fail() } @test async good() { trace('good') } }`,
      ),
    })
    const { output } = await staf(['conf/my.config.js', '-e', 'ci'])
    const command = output.match(/npx staf (.*)/)[1]
    const args = execFileSync('sh', ['-c', `printf '%s\\n' ${command}`], { encoding: 'utf8' })
      .trim()
      .split('\n')
    assert.deepEqual((await staf(args)).trace, ['bad'])
  }

  async onlyNarrowsTheRunBeatsSkipAndCanBeForbidden() {
    const { staf } = project({
      'test/a.test.ts': suite(`@skip() export class A { @only async a() { trace('a') } async b() { trace('b') } }`),
    })
    assert.deepEqual((await staf()).trace, ['a'])
    const forbidden = await staf(['--forbid-only'])
    assert.deepEqual([forbidden.exit, forbidden.trace], [1, []])
    assert.match(forbidden.output, /A\.a \(test\/a\.test\.ts:2\)/)
  }

  async listShowsThePlanAndRunsNothing() {
    const { staf, write, exists } = project({ ...files, 'test/noisy.ts': `console.log('noise')` })
    const plain = await staf(['list', '-f', 'smoke'])
    assert.equal(plain.stdout, 'test/a.test.ts::A::pays  @smoke  owner="web"\n\n1 test in 1 file\n')
    const json = await staf(['list', '--json'])
    assert.deepEqual([json.exit, json.trace, exists('.staf')], [0, ['loaded a'], false])
    assert.deepEqual(JSON.parse(json.stdout).tests[0], {
      id: 'test/a.test.ts::A::pays',
      file: 'test/a.test.ts',
      line: 5,
      className: 'A',
      name: 'pays',
      properties: { testName: 'pays', testClassName: 'A', tags: ['smoke'], owner: 'web' },
    })
    write({ 'test/broken.ts': 'nope(' })
    assert.equal((await staf(['list'])).exit, 1)
  }

  async initWritesASuiteThatPassesAndOverwritesNothing() {
    const { staf, write, read } = project({})
    assert.equal((await staf(['init'])).exit, 0)
    assert.match((await staf()).stdout, /\n1 passed, 0 failed, 0 skipped\n$/)
    const mine = { 'staf.config.ts': `export default { testPath: 'e2e' }`, 'e2e/example.test.ts': '// mine' }
    write(mine)
    assert.match((await staf(['init'])).stdout, /Kept staf\.config\.ts/)
    for (const [name, text] of Object.entries(mine)) assert.equal(read(name), text)
  }

  async eachWrongFlagNamesItselfAndExitsWithTwo() {
    const { staf } = project(files)
    const mistakes = {
      '--thraeds 2': /Unknown flag --thraeds\. Did you mean "--threads"\?/,
      '--threads 0': /--threads: expected a whole number from 1/,
      '--timeout soon': /"soon" is not a duration/,
      '--filter --quiet': /--filter needs a value/,
      '--quiet=no': /--quiet takes no value/,
      '--reporter jnuit=a.xml': /Did you mean "junit"/,
      '--shard 3/2': /--shard: expected I\/N/,
      '--grep (': /--grep: Invalid regular expression/,
      '--json': /use --reporter json/,
      '-e prod': /unknown environment "prod"/,
      '-c none.ts': /There is no config file none\.ts/,
      lsit: /no file or folder "lsit"\. Did you mean "list"\?/,
    }
    for (const [line, message] of Object.entries(mistakes)) {
      const got = await staf(line.split(' '))
      assert.deepEqual([line, got.exit, got.stdout, got.trace], [line, 2, '', []])
      assert.match(got.stderr, message)
    }
  }

  async helpHasExamplesAndVersionIsThePackages() {
    const { staf } = project({})
    assert.match((await staf(['--help'])).stdout, /--last-failed[\s\S]*Examples:\n {2}staf /)
    assert.equal((await staf(['--version'])).stdout, `${require('../../../package.json').version}\n`)
  }

  async reporterFlagsAddAFileOrReplaceTheTerminal() {
    const { staf, exists } = project({
      ...files,
      'staf.config.ts': `export default { reporters: ['console', 'junit'] }`,
    })
    const got = await staf(['--reporter', 'json'], { env: { STAF_JUNIT_FILE: 'ci/out.xml' } })
    assert.equal(JSON.parse(got.stdout).summary.passed, 4)
    assert.deepEqual([exists('reports/junit.xml'), exists('ci/out.xml')], [true, true])
  }
}

import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import { fingerprintOf, hasCause, withRootReplaced } from '../../../src/base/errors/cause'
import { readGit } from '../../../src/features/metadata/git'
import { runTimeAt } from '../../../src/report/text/summary'
import { config, project, suite, tempDir } from '../../support/project'

const by = ({ report }, field) => Object.fromEntries(report.tests.map((test) => [test.name, test[field]]))

export class ComparisonTest {
  async comparesEnvironmentsAndLeadsWithWhatIsNew() {
    const { run, staf, read } = project({
      'staf.config.ts': config(`environments: { staging: {}, production: {} }, meta: { app: '4.2', build: 1 },
        links: { ticket: 'https://tracker.example/(all)/{}' }`),
      'test/a.test.ts':
        suite(`const down = (t) => { throw new Error('https://' + process.env.HOST + '/stock is empty') }
      export class A {
        async b() { down() }
        async c() { down() }
        @property({ owner: 'pay*ments', ticket: 'QA-7' }) async a() { assert.ok(process.env.HOST === 'staging.example', 'no tax') }
        @failing('QA-9 rounds down') async d() { assert.equal(1, 2) }
        async e() { assert.ok(process.env.HOST !== 'staging.example') }
      }`),
    })
    await staf(['-e', 'staging', '--reporter', 'journal=s.ndjson'], { env: { HOST: 'staging.example' } })
    const args = [
      '-e',
      'production',
      '--meta',
      'build=a=b',
      '--reporter',
      'journal=p.ndjson',
      '--reporter',
      'markdown=r.md',
    ]
    const got = await run([...args, '--against', 's.ndjson'], {
      env: { HOST: 'shop.example', GITHUB_STEP_SUMMARY: 'summary.md', GITHUB_ACTIONS: 'true' },
    })
    assert.deepEqual(by(got, 'change'), { a: 'new', b: 'same', c: 'same', d: undefined, e: 'fixed' })
    assert.deepEqual(got.report.meta, { app: '4.2', build: 'a=b' })
    assert.match(got.stdout, /x .* d \(expected to fail: QA-9 rounds down/)
    assert.match(
      got.stdout,
      /2 causes, 1 new \(against s.ndjson\)\n.*\[new\].*no tax\n +1 test · owner pay\*ments · ticket QA-7 · since/,
    )
    assert.match(
      got.stdout,
      /\nRun failed in .*\. The counts include 1 expected to fail, 2 broken\.\n2 passed, 3 failed, 0 skipped\n$/,
    )
    const markdown = read('r.md')
    assert.match(
      markdown,
      /^## ❌[\s\S]*### 2 causes, 1 new\n\n- \*\*new\*\* .*no tax\n.*owner pay\\\*ments.*\[QA-7\]\(https:\/\/tracker.example\/%28all%29\/QA-7\)\n- .*stock is empty\n {2}- 2 tests/,
    )
    assert.match(markdown, /Expected failures \(1\)\n\n.*d: QA-9 rounds down\n\n### Fixed \(1\)/)
    assert.equal(read('summary.md'), `\n${markdown}`)

    const back = await run(['report', 's.ndjson', '--against', 'p.ndjson', '--meta', 'by=job'])
    assert.deepEqual([by(back, 'change').a, by(back, 'change').e, back.report.meta.by], ['fixed', 'new', 'job'])
    for (const [wrong, message] of [
      [['--against', 'none.ndjson'], /There is no journal none.ndjson/],
      [['--meta', 'build'], /--meta: expected KEY=VALUE/],
      [['report', 's.ndjson', 'p.ndjson', '--record'], /Record them one by one/],
    ] as [string[], RegExp][]) {
      const { exit, stderr } = await staf(wrong)
      assert.deepEqual([exit, message.test(stderr)], [2, true])
    }
  }

  async mergesTheShardsOfSeveralProjectsFromSeveralFolders() {
    const files = {
      'staf.config.ts': config('projects: { desktop: {}, phone: {} }'),
      'test/a.test.ts': `const pay = (t) => { t.attach('log', { body: 'x' }); require('node:fs').readFileSync(__dirname + '/cards.csv') }
        export class A { async a(_, t) { pay(t) } async b(_, t) { pay(t) } }`,
    }
    const job = project(files)
    const shards = [
      ['desktop', '1/2'],
      ['desktop', '2/2'],
      ['phone', '1/1'],
    ]
    for (const [index, [name, shard]] of shards.entries()) {
      const { staf, dir } = project(files)
      await staf(['--project', name, '--shard', shard, '--reporter', `journal=${job.at(`${index}.ndjson`)}`])
      fs.rmSync(dir, { recursive: true })
    }
    const got = await job.run(['report', '2.ndjson', '1.ndjson', '0.ndjson', '--record', '--reporter', 'html'])
    assert.deepEqual(got.report.errors, [])
    assert.match(
      got.stdout,
      /4 tests · in desktop, phone[\s\S]*4 tests with one cause, at test\/a.test.ts:1\n[\s\S]*> 1 \| const pay/,
    )
    assert.match(got.stdout, /Merged from shard 1\/2 \(desktop\), shard 2\/2 \(desktop\), shard 1\/1 \(phone\)\./)
    assert.match(got.stderr, /Cannot find 4 attachments/)
    assert.match((await job.staf(['report', '0.ndjson', '2.ndjson'])).stdout, /Shard 2\/2 of desktop is missing/)
    assert.deepEqual((await job.staf(['list', '--last-failed'])).exit, 1)
    assert.deepEqual(
      (await job.run()).report.tests.map(({ change }) => change),
      Array(4).fill('same'),
    )
  }

  async mergesRunsThatEachRanTheSetUpProject() {
    const { run, staf } = project({
      'staf.config.ts': config(`projects: { setup: { testPath: 'setup.test.ts' },
        desktop: { dependencies: ['setup'] }, phone: { dependencies: ['setup'] } }`),
      'setup.test.ts': suite('export class S { signsIn() { assert.ok(!process.env.DOWN) } }'),
      'test/a.test.ts': 'export class A { a() {} }',
    })
    await staf(['--project', 'desktop', '--reporter', 'journal=d.ndjson'])
    await staf(['--project', 'phone', '--reporter', 'journal=p.ndjson'], { env: { DOWN: '1' } })
    const { exit, report } = await run(['report', 'd.ndjson', 'p.ndjson'])
    const results = report.tests.map(({ project, outcome, change }) => [project, outcome, change].join(' ').trim())
    assert.deepEqual([exit, report.errors, results], [1, [], ['desktop passed', 'setup failed', 'phone skipped']])
    for (const n of [1, 2]) await staf(['--shard', `${n}/2`, '--reporter', `journal=${n}.ndjson`])
    assert.match((await staf(['report', '1.ndjson', '2.ndjson'])).stdout, /Run passed.*\n3 passed, 0 failed/)
  }

  async anAssertionThatFlakedThroughA503IsNotExcusedWithoutOne() {
    const { run } = project({
      'staf.config.ts': config('brokenOn: [503], retries: 1, quarantine: { flakeRate: 0.1, minRuns: 1 }'),
      'test/a.test.ts': suite(`export class A { async a(_, t) {
        const status = Number(process.env.STATUS.split(',')[t.attempt - 1])
        const server = require('node:http').createServer((_, res) => res.writeHead(status).end()).listen(0, '127.0.0.1')
        t.onCleanup(() => server.close())
        await require('node:events').once(server, 'listening')
        assert.ok((await fetch('http://127.0.0.1:' + server.address().port)).status === 201, 'no order')
      } }`),
    })
    const exits = []
    for (const STATUS of ['503,201', '503,503', '200,200']) exits.push((await run([], { env: { STATUS } })).exit)
    assert.deepEqual(exits, [0, 0, 1])
  }

  async aFingerprintSurvivesMovesButTellsAssertionsApart() {
    const failure = (root, file, line, message = 'expected 1 to be 2') => ({
      name: 'Error',
      message,
      stack: `Error\n    at check (${root}/${file}:${line}:5)`,
    })
    const known = (file, message?) =>
      fingerprintOf(failure('/ci/one', file, 12, message), { file: 'a.ts', line: 10 }, '/ci/one')
    const matches = (file, line, testLine, message?, before?) =>
      hasCause(
        known(file, before),
        failure('C:\\ci\\two', file, line, message),
        { file: 'a.ts', line: testLine },
        'C:\\ci\\two',
      )
    assert.ok(matches('a.ts', 12, 10, 'expected 3 to be 4'))
    assert.ok(matches('a.ts', 32, 30))
    assert.ok(matches('shop.ts', 40, 10))
    assert.ok(matches('a.ts', 12, 10, "no file 'C:\\ci\\two\\data\\a.csv'", "no file '/ci/one/data/a.csv'"))
    assert.ok(!matches('a.ts', 13, 10))
    assert.ok(!matches('shop.ts', 13, 10, 'expected 3 to be 4'))
    assert.equal(withRootReplaced('GET /app/cart read /app/a.csv', '/app', '.'), 'GET /app/cart read ./a.csv')
    // Stored histories hold these.
    assert.equal(known('a.ts'), '0cs781u0fl884u 1xc18mk0xa0io8')
  }

  async aMergedRunLeavesOutTheTimeInWhichNothingRan() {
    const parts = [
      [0, 50],
      [10, 30],
      [1000, 1020],
    ].map(([from, until]) => ({ from, until }))
    const info = { startedAt: new Date(0).toISOString(), parts } as any
    assert.deepEqual(
      [40, 500, 1000, 1020].map((time) => runTimeAt(time, info)),
      [40, 50, 50, 70],
    )
  }
}

export class GitTest {
  async readsWhatGitSays() {
    const dir = tempDir()
    const git = (line) =>
      execFileSync('git', ['-c', 'user.name=A', '-c', 'user.email=a@example.com', ...line.split(' ')], {
        cwd: dir,
        stdio: 'pipe',
      })
        .toString()
        .trim()
    git('init -b release/1')
    git('commit --allow-empty -m one')
    const commit = git('rev-parse HEAD')
    assert.deepEqual(readGit(`${dir}/e2e`), { commit, branch: 'release/1' })
    git('worktree add -b topic tree')
    git('pack-refs --all')
    assert.deepEqual(readGit(`${dir}/tree`), { commit, branch: 'topic' })
    git('checkout --detach')
    assert.equal(readGit(dir)?.commit, commit)
  }

  async aPullRequestFromAForksMainIsNotRecorded() {
    const { run, exists } = project({
      'staf.config.ts': config(`history: { branch: 'main' }`),
      'test/a.test.ts': 'export class A { a() {} }',
    })
    const got = await run([], { env: { GITHUB_SHA: 'abc', GITHUB_REF: 'refs/pull/7/merge', GITHUB_HEAD_REF: 'main' } })
    assert.deepEqual(got.report.git, { commit: 'abc', branch: 'main' })
    assert.match((await run(['report', '--record'])).stderr, /not recorded in history: .* it is of a pull request/)
    assert.ok(!exists('.staf/history.json'))
  }
}

import assert from 'node:assert/strict'
import fs from 'node:fs'
import { each } from 'staf'
import { config, project } from '../../support/project'

const files = {
  'staf.config.ts': config(`threadCount: 2, afterEach() {}, fixtures: {
    shared: fixture({ scope: 'worker' }, async function* () { await sleep(20); yield 1 }),
    own: fixture(() => 1) }`),
  'test/a.test.ts': `export class ATest {
  static beforeAll() {}
  beforeEach() {}
  quick({ shared, own }) {}
  busy({ shared, own }) { spin() }
}
function spin() {
  const start = process.cpuUsage()
  while (process.cpuUsage(start).user < 100_000);
}`,
  'reports/profile/worker-1.cpuprofile': 'stale',
  'reports/profile/mine.cpuprofile': '{ "nodes": [] }',
}

/** The rows under a heading: the count by name, in order. */
function listed(text, what) {
  const rows = text.split(`Slowest ${what}\n`)[1].split('\n\n')[0].split('\n').slice(1)
  return rows.map((row) => row.trim().split(/ {2,}/)).map(([, calls, , name]) => `${calls} ${name}`)
}

export class ProfileTest {
  @each([{ workers: 0 }, { workers: 1 }])
  async profilesEachProcess({ workers }) {
    const site = project(files)
    const { exit, stdout } = await site.staf(['--profile', '--workers', String(workers)])
    assert.equal(exit, 0)
    assert.match(stdout, /\n2 passed, 0 failed, 0 skipped\n$/)
    assert.deepEqual(listed(stdout, 'tests').sort(), [
      '1 test/a.test.ts::ATest::busy',
      '1 test/a.test.ts::ATest::quick',
    ])
    assert.deepEqual(
      listed(stdout, 'hooks')
        .filter((row) => !row.includes('constructor'))
        .sort(),
      ['1 beforeAll of ATest (test/a.test.ts)', '2 beforeEach of ATest (test/a.test.ts)', "2 the config's afterEach"],
    )
    assert.deepEqual(listed(stdout, 'fixtures').sort(), [
      '1 fixture "shared" (set-up)',
      '1 fixture "shared" (teardown)',
      '2 fixture "own" (set-up)',
    ])

    const names = fs.readdirSync(site.at('reports/profile')).sort()
    const workerNames = Array(workers).fill('worker-PID.cpuprofile')
    assert.deepEqual(
      names.map((name) => name.replace(/\d\d+/, 'PID')),
      ['main.cpuprofile', 'mine.cpuprofile', ...workerNames],
    )
    const { nodes } = JSON.parse(site.read(`reports/profile/${workers ? names.at(-1) : names[0]}`))
    const { url, lineNumber } = nodes.map((node) => node.callFrame).find((frame) => frame.functionName === 'spin')
    assert.deepEqual([url.endsWith('/test/a.test.ts'), lineNumber + 1], [true, 7])
  }

  ranksByTotalTime() {
    const { slowestLists } = require('../../../src/features/coverage/profile')
    const hook = (name, total) => ({ kind: 'hook', name, calls: 1, total, longest: total })
    const stages = [
      hook('once', 30),
      hook('twice', 20),
      hook('twice', 15),
      ...[...'abcdefghij'].map((name) => hook(name, 1)),
    ]
    const lines = slowestLists([], stages)
    assert.deepEqual(lines.slice(1, 5), [
      'Slowest hooks',
      '  total  calls  longest',
      '  35 ms      2    20 ms  twice',
      '  30 ms      1    30 ms  once',
    ])
    assert.equal(lines.length, 13)
  }
}

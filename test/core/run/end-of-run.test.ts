import assert from 'node:assert/strict'
import { each } from 'staf'
import { config, project } from '../../support/project'
import { BLOCK } from '../guard/checks'

const PASSES = { 'test/a.test.ts': 'export class A { async a() {} }' }
const FOREVER = 'new Promise(() => { setInterval(() => {}, 100) })'
const TERMINATE = `process.kill(process.pid, 'SIGTERM')`

const HANGS = [
  {
    name: 'a file that loops as it loads',
    settings: `maxDuration: '1s'`,
    files: { 'test/b.test.ts': BLOCK },
    exit: 1,
    says: /maxDuration of 1/,
  },
  {
    name: 'a teardown that hangs past maxDuration',
    settings: `maxDuration: '1s', timeout: '1s', teardown: () => ${FOREVER}`,
    exit: 1,
    says: /maxDuration of 1/,
  },
  {
    name: 'an afterEach with no timeout, in a worker',
    settings: `workers: 1`,
    files: {
      'test/a.test.ts': `import { timeout } from 'staf'
        export class A { @timeout(0) a() {} afterEach() { process.kill(process.ppid, 'SIGTERM'); return ${FOREVER} } }`,
    },
    exit: 143,
    says: /the run got SIGTERM, and staf waited only 4 s more in .*afterEach/,
  },
  {
    name: 'a file that never finishes loading in a worker',
    settings: `workers: 1`,
    files: {
      'test/a.test.ts': `if (process.env.STAF_WORKER) { process.kill(process.ppid, 'SIGTERM'); await ${FOREVER} }
        export class A { a() {} }`,
    },
    exit: 143,
    says: /Interrupted: the run got SIGTERM/,
  },
  { name: 'the exit hook', settings: `exit() { ${TERMINATE}; return ${FOREVER} }`, exit: 143, says: /the exit hook/ },
  {
    name: 'a reporter',
    settings: `reporters: ['console', { onEvent({ type }) { if (type === 'runEnded') { ${TERMINATE}; return ${FOREVER} } } }]`,
    exit: 143,
    says: /waited only 4.* for a custom reporter/,
  },
]

export class EndOfRunTest {
  @each(HANGS)
  async endsWithItsReportsWhateverHangs({ settings, files = {}, exit, says }) {
    const got = await project({ 'staf.config.ts': config(settings), ...PASSES, ...files }).run()
    assert.equal(got.exit, exit)
    assert.match(got.output, says)
    assert.ok(got.report.tests)
  }

  async aRunThatCannotStartReplacesTheEarlierReports() {
    const site = project({ 'staf.config.ts': config(`reporters: ['console', 'junit']`), ...PASSES })
    assert.equal((await site.staf(['--reporter', 'json=r.json'])).exit, 0)
    site.write({ 'staf.config.ts': `throw new Error('password hunter2 was refused')` })
    assert.equal((await site.staf(['--reporter', 'json=r.json', '--reporter', 'tap=new.tap'])).exit, 2)
    assert.match(site.read('reports/junit.xml'), /<error.*could not start/)
    assert.equal(JSON.parse(site.read('r.json')).errors[0].name, 'StartError')
    assert.doesNotMatch(site.read('r.json'), /hunter2/)
    assert.equal(site.exists('new.tap'), false)
    assert.match((await site.staf(['report'])).stdout, /could not start/)
    site.write({ 'r.json': 'green', 'reports/junit.xml': 'green' })
    assert.equal((await site.staf(['--reporter', 'json=r.json', '--wrokers', '2', '-e', 'stagin'])).exit, 2)
    assert.match(site.read('reports/junit.xml'), /could not start/)
    assert.match(site.read('r.json'), /could not start/)
  }

  async aJournalOutlivesTheRemovalOfItsFolder() {
    const clean = `setup() { require('node:fs').rmSync('reports', { recursive: true }) }`
    const site = project({ 'staf.config.ts': config(clean), ...PASSES })
    assert.equal((await site.staf(['--reporter', 'journal=reports/j.ndjson'])).exit, 0)
    const { exit, outcomes } = await site.run(['report', 'reports/j.ndjson'])
    assert.deepEqual([exit, outcomes], [0, { a: 'passed' }])
    const clash = await site.staf(['--reporter', 'journal=x', '--reporter', 'junit=x'])
    assert.match(clash.stderr, /journal and junit reporters would both write to/)
  }
}

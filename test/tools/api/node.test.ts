import assert from 'node:assert/strict'
import { currentTest } from 'staf'
import { listTests, startRun } from 'staf/node'
import { cleanEnv, config, isAlive, project, suite, until } from '../../support/project'

/** `startRun` adds to this process's variables, so those that `cleanEnv` leaves out are removed by name. */
const env = { ...Object.fromEntries(Object.keys(process.env).map((name) => [name, undefined])), ...cleanEnv() }

const WAITS = {
  'staf.config.ts': config(`teardown() { mark('teardown') }`, `import { mark } from './mark'`),
  'mark.ts': `export const mark = (name, text = '') => require('node:fs').writeFileSync(name, String(text))`,
  'test/a.test.ts': `import { mark } from '../mark'
    export class A {
      async afterEach() { mark('afterEach') }
      async waits() { mark('pid', process.pid); await new Promise((resolve) => setTimeout(resolve, 1e6)) }
    }`,
}

function start(dir, args: string[] = [], options = {}) {
  const run = startRun({ cwd: dir, args, env, ...options })
  currentTest().onCleanup(async () => {
    run.cancel()
    await run.exitCode
  })
  return run
}

async function eventsOf(run) {
  const events: any[] = []
  for await (const event of run.events) events.push(event)
  return events
}

export class NodeApiTest {
  async listsAndRunsWithEventsApartFromOutput() {
    const { dir, read } = project({
      'staf.config.ts': config(
        `environments: { qa: {} }, reporters: ['console', 'ndjson']`,
        `console.log('{"type":"runEnded"}')`,
      ),
      'test/a.test.ts': suite(`export class A {
        async a() {}
        async b() { require('node:fs').writeSync(1, 'raw'); assert.equal(process.env.STAF_DRIVEN ?? process.send, undefined); assert.fail('no') }
      }`),
      'test/bad.test.ts': `throw new Error('does not load')`,
    })
    const { tests, errors, config: found } = await listTests({ cwd: dir, args: ['--env', 'qa'], env })
    assert.deepEqual(
      tests.map(({ id }) => id),
      ['test/a.test.ts::A::a', 'test/a.test.ts::A::b'],
    )
    assert.deepEqual(
      errors.map(({ file, message }) => [file, message]),
      [['test/bad.test.ts', 'does not load']],
    )
    assert.deepEqual(found, { root: dir, env: 'qa', environments: ['qa'], projects: [], vars: [] })

    let output = ''
    const onOutput = (text) => (output += text)
    // More ids than a command line holds on Windows.
    const run = start(dir, [...Array(2000).fill(tests[1].id), '--retries', '1'], { onOutput })
    const events = await eventsOf(run)
    assert.equal(await run.exitCode, 1)
    assert.deepEqual(
      events,
      read('reports/events.ndjson')
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
    )
    assert.deepEqual(
      events.flatMap(({ result }) => result?.errors[0].message ?? []),
      ['no', 'no'],
    )
    assert.match(output, /raw.*0 passed, 1 failed/s)
  }

  async saysWhyARunCouldNotStart() {
    const { dir, write } = project({ 'staf.config.ts': config(`threadCont: 2`) })
    const list = await listTests({ cwd: dir, env })
    assert.deepEqual([list.tests, list.config], [[], undefined])
    assert.match(list.errors[0].message, /unknown key "threadCont"/)
    const outcome = async (args, options?) => {
      const run = start(dir, args, options)
      return [(await eventsOf(run)).map(({ error }) => error.message).join(), await run.exitCode].join(' ')
    }
    assert.match(await outcome(['--wokers']), /^Unknown flag --wokers.* 2$/)
    assert.match(await outcome([], { execPath: `${dir}/no-node` }), /^staf could not be started: .*ENOENT 1$/)
    write({ 'staf.config.ts': `process.kill(process.pid, 'SIGKILL')` })
    assert.equal(await outcome([]), 'staf was ended by SIGKILL. 137')
    assert.throws(() => startRun({ args: '--env qa' as any }), /args must be an array of strings/)
    assert.throws(() => startRun({ cwd: `${dir}/gone` }), /is not a folder/)
  }

  async eventsComeAsTheyHappenAndCancellingRunsTeardowns() {
    const { dir, exists } = project(WAITS)
    const run = start(dir, ['--workers', '1'])
    const types: string[] = []
    for await (const { type } of run.events) {
      types.push(type)
      if (type !== 'attemptStarted') continue
      await until(() => exists('pid'))
      run.cancel()
    }
    assert.deepEqual(
      [await run.exitCode, types.at(-1), exists('afterEach'), exists('teardown')],
      [130, 'runEnded', true, true],
    )
  }

  async aSignalEndsAListingThatHangs() {
    const { dir, exists, read } = project({
      'test/a.test.ts': `require('node:fs').writeFileSync('pid', String(process.pid)); for (;;) {}`,
    })
    const aborter = new AbortController()
    const listing = listTests({ cwd: dir, env, signal: aborter.signal })
    const pid = await until(() => exists('pid') && read('pid'))
    aborter.abort()
    await assert.rejects(listing, { name: 'AbortError' })
    assert.equal(isAlive(pid), false)
  }

  async aClientThatDiesLeavesNoRunBehind() {
    const { start, exists, read } = project({
      ...WAITS,
      'client.cjs': `require('staf/node').startRun({ args: process.argv.slice(2) })`,
    })
    const { child } = start(['--watch'], { command: ['client.cjs'] })
    const pid = await until(() => exists('pid') && read('pid'))
    child.kill('SIGKILL')
    await until(() => !isAlive(pid))
    assert.deepEqual([exists('afterEach'), exists('teardown')], [true, true])
  }

  async ndjsonAndReportersFromFiles() {
    const { staf } = project({
      'staf.config.ts': config('', `console.log('the config loads')`),
      'test/a.test.ts': `export class A { async a() { console.log('noise') } }`,
      'object.ts': `export default { onEvent(event: { type: string }, run) { if (event.type === 'runEnded') trace('object ' + run.summary.passed) } }`,
      'class.mjs': `export default class { onEvent(event) { if (event.type === 'runEnded') trace('class') } }`,
      'factory.cjs': `module.exports = async () => ({ onEvent(event) { if (event.type === 'runEnded') trace('factory') } })`,
      'named.ts': `export const reporter = { onEvent() {} }`,
      'throws.ts': `throw new Error('no licence')`,
    })
    const flags = (...names) => names.flatMap((name) => ['--reporter', name])
    const { stdout, stderr, trace } = await staf(flags('ndjson', './object.ts', 'class.mjs', './factory.cjs'))
    const types = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).type)
    assert.deepEqual(types, ['runStarted', 'testsPlanned', 'attemptStarted', 'attemptEnded', 'testEnded', 'runEnded'])
    assert.match(stderr, /the config loads/)
    assert.deepEqual(trace, ['object 1', 'class', 'factory'])
    assert.deepEqual((await staf(['report', ...flags('./object.ts')])).trace, ['object 1'])
    for (const [file, message] of Object.entries({
      './gone.ts': /there is no file .\/gone.ts/,
      './named.ts': /with no onEvent method. End it with: export default/,
      './throws.ts': /did not load:\nError: no licence/,
    })) {
      const { exit, stderr } = await staf(flags(file))
      assert.equal(exit, 2)
      assert.match(stderr, message)
    }
  }
}

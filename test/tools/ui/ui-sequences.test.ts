// Plays seeded sequences of runs, edits, switches, stops and restarts against the page's server.
// UI_SEEDS=1,2,3 plays other seeds.
import assert from 'node:assert/strict'
import fs from 'node:fs'
import fc from 'fast-check'
import { each, timeout } from 'staf'
import { config, project, suite, until } from '../../support/project'
import { connect, serve } from './ui-project'

const ENVIRONMENTS = ['default', 'staging', 'prod']
const STEPS = [
  ...['run all', 'run some', 'run failed', 'repeat', 'run in a terminal', 'stop a run'],
  ...['edit', 'edit while watching', 'switch', 'switch while the config throws', 'switch and stop', 'restart'],
] as const

const CONFIG = config(`environments: { staging: {}, prod: { filter: 'not testName ~ /0$/' } }`)

/** A test's name says where it fails. One that runs while the file `hold` exists waits to be stopped. */
const source = (names: string[]) =>
  suite(`export class T { ${names.map((name) => `async ${name}({ env }) { await check('${name}', env) }`).join('\n')} }
  async function check(name, env) {
    trace(env)
    if (require('node:fs').existsSync('hold')) await sleep(600_000)
    assert.ok(!name.includes(env))
  }`)

const shown = ({ status, run, tests }) => JSON.stringify({ env: status.env, run, tests }, null, 1)

export class UiSequencesTest {
  @timeout('10m')
  @each((process.env.UI_SEEDS ?? '1').split(',').map((seed) => ({ seed: Number(seed) })))
  async showsWhatAFreshStartShowsAndRunsWhereItSays({ seed }) {
    const numbers = fc.sample(fc.nat(), { seed, numRuns: 1000 })
    const pick = <Item>(items: readonly Item[]): Item => items[numbers.pop() % items.length]
    const files = { 'test/a.test.ts': ['ok0', 'default1'], 'test/b.test.ts': ['ok2', 'stagingprod3'] }
    const made = project({ 'staf.config.ts': CONFIG })
    for (const [file, names] of Object.entries(files)) made.write({ [file]: source(names) })
    let [env, nextName] = ['default', 4]
    let server = await serve(made)
    let client = await connect(server.address)
    /** The outcome of each test's latest result, by environment. */
    const expected = new Map<string, string>()

    const listed = () =>
      Object.entries(files).flatMap(([file, names]) =>
        names.filter((name) => env !== 'prod' || !name.endsWith('0')).map((name) => `${file}::T::${name}`),
      )
    const idsIn = ({ tests }) => [...new Set<string>(tests.map(({ id, repeatOf = id }) => repeatOf))]
    const settled = () => client.idle((state) => `${idsIn(state)}` === `${listed()}` && state.run.state !== 'running')
    const expectRun = (ids: string[]) => {
      for (const id of ids) expected.set(`${env} ${id}`, id.split('::')[2].includes(env) ? 'failed' : 'passed')
    }
    const request = (more = {}) => ({ env: client.state.status.env, with: [], ...more })
    async function run(ids?: string[], more = {}) {
      assert.equal(await client.ask('run', request({ ids, ...more })), null)
      expectRun(ids ?? listed())
    }
    async function choose(next = pick(ENVIRONMENTS.filter((name) => name !== env))) {
      const stale = request()
      env = next
      await client.ask('list', { env })
      assert.match(await client.ask('run', stale), /^Nothing was run/)
      await until(() => client.state.status.env === env)
    }
    /** Adds a test to a file, and may remove its first. */
    function edit() {
      const file = pick(Object.keys(files))
      files[file] = [...files[file].slice(pick([0, 1])), `${pick(['ok', ...ENVIRONMENTS])}${nextName++}x`]
      made.write({ [file]: source(files[file]) })
      return listed().filter((id) => id.startsWith(file))
    }

    const actions: Record<(typeof STEPS)[number], () => unknown> = {
      'run all': () => run(),
      'run some': () => run([pick(listed())]),
      'run failed': () => {
        const failed = idsIn({ tests: client.state.tests.filter(({ failsRun }) => failsRun) })
        return run(failed.length > 0 ? failed : undefined)
      },
      repeat: () => run([pick(listed())], { repeat: 2 }),
      async 'run in a terminal'() {
        const [id, before] = [pick(listed()), client.state.run.startedAt]
        await made.staf(['--env', env, id], { keepTrace: true })
        expectRun([id])
        await until(() => client.state.run.startedAt !== before)
      },
      async 'stop a run'() {
        made.write({ hold: '' })
        await client.ask('run', request())
        await until(() => made.trace().length > 0)
        await client.ask('stop')
        await client.idle()
        fs.rmSync(made.at('hold'))
        expected.set(`${env} ${listed()[0]}`, 'broken')
      },
      edit,
      async 'edit while watching'() {
        await client.ask('watch', request({ isOn: true }))
        expectRun(edit())
        await until(() => made.trace().length > 0)
        await client.ask('watch', request({ isOn: false }))
      },
      switch: () => choose(),
      async 'switch while the config throws'() {
        made.write({ 'staf.config.ts': `throw new Error('no key')` })
        await choose()
        await client.idle(({ run }) => run.errors.some(({ text }) => text.includes('no key')))
        made.write({ 'staf.config.ts': CONFIG })
        await run()
      },
      async 'switch and stop'() {
        await choose()
        await client.ask('stop')
        await run()
      },
      async restart() {
        server.child.kill('SIGINT')
        await server.done
        server = await serve(made, ['--env', env])
        client = await connect(server.address)
      },
    }

    await settled()
    const order = STEPS.map((step) => ({ step, at: numbers.pop() })).sort((a, b) => a.at - b.at)
    for (const { step } of order) {
      console.log(`${step}, in ${env}`)
      made.write({ 'trace.log': '' })
      await actions[step]()
      const state = await settled()
      assert.deepEqual([...new Set([...made.trace(), state.status.env, state.run.env])], [env])
      assert.deepEqual(
        state.tests.map(({ id, outcome }) => `${id} ${outcome}`),
        state.tests.map(({ id, repeatOf = id }) => `${id} ${expected.get(`${env} ${repeatOf}`) ?? 'notRun'}`),
      )
      assert.ok(state.run.state !== 'passed' || state.tests.every(({ failsRun }) => !failsRun))
      await until(() => shown(client.state) === shown(state))

      const fresh = await serve(made, ['--env', env])
      assert.equal(shown(await (await connect(fresh.address)).idle()), shown(state))
      fresh.child.kill('SIGINT')
      await fresh.done
    }
  }
}

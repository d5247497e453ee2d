import assert from 'node:assert/strict'
import fs from 'node:fs'
import http from 'node:http'
import fc from 'fast-check'
import { applyUpdate, updateBetween } from '../../../src/tools/ui/protocol'
import { config, isAlive, project, suite, until } from '../../support/project'
import { connect, serve, startUi } from './ui-project'

const request = (url, { body = undefined as any, headers = {} } = {}) =>
  new Promise<any>((resolve, reject) => {
    const method = body === undefined ? 'GET' : 'POST'
    http
      .request(url, { method, headers }, async (response) => {
        resolve({ status: response.statusCode, headers: response.headers, text: (await response.toArray()).join('') })
      })
      .on('error', reject)
      .end(body)
  })

export class UiServerTest {
  async answersOnlyItsOwnPageAndServesOnlyTheRunsFiles() {
    const files = {
      'test/a.test.ts': `export class A { async a() {} }`,
      '.env': 'KEY=1',
      '.staf/runs/one/page.html': '<script>alert(1)</script>',
    }
    const { address, at, staf } = await startUi(files, ({ at }) =>
      fs.symlinkSync(at('.env'), at('.staf/runs/one/link')),
    )
    const url = (path, query = {}) => `${address.origin}/${path}${address.search}&${new URLSearchParams(query)}`
    const status = async (...args: Parameters<typeof request>) => (await request(...args)).status
    assert.equal(address.hostname, '127.0.0.1')
    assert.equal(await status(address), 200)
    for (const path of ['', 'updates', 'attachment', 'run']) {
      assert.equal(await status(`${address.origin}/${path}?token=wrong`), 401)
      assert.equal(await status(url(path), { headers: { host: 'other.example' } }), 403)
      assert.equal(await status(url(path), { body: '{}', headers: { origin: 'http://127.0.0.1:1' } }), 403)
    }
    assert.equal(await status(url('run')), 404)
    assert.equal(await status(url('run'), { body: '{' }), 400)

    for (const path of ['.env', at('.env'), '.staf/runs/../../.env', '.staf/runs/one/link', '.staf/runs/one']) {
      assert.equal(await status(url('attachment', { path })), 404, path)
      assert.notEqual(await status(url('acceptSnapshot'), { body: JSON.stringify({ id: 'a', attachment: path }) }), 200)
    }
    const page = await request(url('attachment', { path: '.staf/runs/one/page.html', type: 'text/html' }), {
      headers: { range: 'bytes=1-6' },
    })
    assert.deepEqual(
      [
        page.text,
        ...['content-type', 'content-disposition', 'content-security-policy'].map((name) => page.headers[name]),
      ],
      ['script', 'application/octet-stream', 'attachment', "sandbox; default-src 'none'"],
    )

    const second = await staf(['ui', '--no-open', '--port', address.port])
    assert.deepEqual([second.exit, /port \d+: it is in use/.test(second.stderr)], [2, true])
  }

  async leavesNoRunAndNoFolderWhenItIsKilled() {
    const { address, child, trace } = await startUi({
      'test/a.test.ts': `export class A { async a() {
        trace(process.pid, process.env.STAF_PROGRESS_FOLDER)
        await sleep(600_000)
      } }`,
    })
    await request(`${address.origin}/run${address.search}`, { body: '{"env":"default","with":[]}' })
    const [, pid, folder] = /(\d+) (.*)/.exec(await until(() => trace()[0]))
    assert.ok(fs.existsSync(folder))
    child.kill('SIGKILL')
    await until(() => !isAlive(pid))
    assert.ok(!fs.existsSync(folder))
  }

  async keepsTheRunOfALatestResultFromBeingPruned() {
    const files = { 'test/a.test.ts': suite(`export class A { async fails() { assert.fail() } async passes() {} }`) }
    const { address, at, staf } = await startUi(files, ({ staf }) => staf())
    const client = await connect(address)
    await client.idle()
    for (let day = 10; day < 31; day++) fs.mkdirSync(at(`.staf/runs/209901${day}T`))
    await staf(['--grep', 'passes'])
    const { tests } = await client.idle(({ tests }) => tests.some(({ earlier }) => earlier))
    assert.equal(tests[0].outcome, 'failed')
    assert.equal(fs.existsSync(at('.staf/runs/20990110T')), false)
  }

  async keepsItsLayersAndShowsOnlyTheirResults() {
    const made = project({
      'staf.config.ts': config(`secrets: ['KEY'], vars: { key: '' },
        environments: { qa: {}, prod: {}, safe: { forbid: 'testName ~ /wipes/', filter: 'not testName = wipesAll' } }`),
      '.env': 'KEY=hunter22',
      'test/a.test.ts': suite(`export class A {
        async reads({ env, vars }) { trace(env, vars.key) }
        async wipes() { trace('wipes') }
        async wipesAll() {}
      }`),
    })
    await made.staf(['--env=qa'])
    const { address } = await serve(made, ['--env=qa', '--with=safe', '--var', 'key=hunter22'])
    const client = await connect(address)
    const rows = ({ tests }) => tests.map(({ outcome, forbidden }) => (forbidden ? 'forbidden' : outcome))
    assert.deepEqual(rows(await client.idle()), ['notRun', 'forbidden'])
    made.write({ 'trace.log': '' })
    assert.match(await client.ask('run', { env: 'qa', with: [] }), /^Nothing was run/)
    await client.ask('run', { env: 'qa', with: ['safe'], ids: ['test/a.test.ts::A::wipes'] })
    await client.idle(({ status }) => /forbids/.test(status.refusal))
    await client.ask('list', { env: 'prod' })
    await client.ask('run', { env: 'prod', with: ['safe'] })
    const state = await client.idle(({ run }) => run.state === 'passed')
    assert.deepEqual([rows(state), made.trace()], [['passed', 'forbidden'], ['prod hunter22']])
    assert.doesNotMatch(JSON.stringify(state), /hunter22/)
  }

  async updatesBringAPageToTheStateOfItsServer() {
    const tests = fc.uniqueArray(fc.constantFrom(...['a', 'b', 'c'].flatMap((id) => [{ id }, { id, note: 'x' }])), {
      selector: ({ id }) => id,
    })
    const state = fc.record({
      tests,
      output: fc.constantFrom('', 'x'),
      run: fc.record({ env: fc.constantFrom('a', 'b') }),
    })
    const agree = fc.property(fc.array(state), fc.nat(), (states: any[], at) => {
      let [page, before] = [states[at % states.length], undefined]
      for (const each of states) {
        page = applyUpdate(page, JSON.parse(JSON.stringify(updateBetween(before, each))))
        assert.deepEqual(JSON.parse(JSON.stringify(page)), JSON.parse(JSON.stringify(each)))
        before = each
      }
    })
    fc.assert(agree, { seed: 18 })
  }
}

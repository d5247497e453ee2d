import assert from 'node:assert/strict'
import fs from 'node:fs'
import http from 'node:http'
import fc from 'fast-check'
import { applyUpdate, initialState, snapshotOf, testsOf } from '../../../src/tools/ui/protocol'
import { isAlive, until } from '../../support/project'
import { startUi } from './ui-project'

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
    await request(`${address.origin}/run${address.search}`, { body: '{}' })
    const [, pid, folder] = /(\d+) (.*)/.exec(await until(() => trace()[0]))
    assert.ok(fs.existsSync(folder))
    child.kill('SIGKILL')
    await until(() => !isAlive(pid))
    assert.ok(!fs.existsSync(folder))
  }

  async aPageThatConnectsLateSeesWhatTheOthersSee() {
    const test = fc.record({ id: fc.constantFrom('a', 'b', 'c'), note: fc.string() })
    const copy = fc.tuple(test, fc.nat(2)).map(([each, n]) => ({ ...each, id: `${each.id}#${n}`, repeatOf: each.id }))
    const update = fc.record(
      {
        listed: fc.uniqueArray(test, { selector: ({ id }) => id }),
        reset: fc.constantFrom('age', 'clear'),
        results: fc.array(fc.oneof(test, copy)),
        output: fc.string(),
      },
      { requiredKeys: [] },
    )
    const agree = fc.property(fc.array(update), fc.nat(), (updates: any[], at) => {
      const [early, late] = [initialState(), initialState()]
      const joinsAt = at % (updates.length + 1)
      for (const each of updates.slice(0, joinsAt)) applyUpdate(early, each)
      applyUpdate(late, JSON.parse(JSON.stringify(snapshotOf(early))))
      for (const each of updates.slice(joinsAt)) for (const state of [early, late]) applyUpdate(state, each)
      const ids = testsOf(late).map(({ id }) => id)
      assert.equal(JSON.stringify([testsOf(late), late.output]), JSON.stringify([testsOf(early), early.output]))
      assert.equal(new Set(ids).size, ids.length)
    })
    fc.assert(agree, { seed: 18 })
  }
}

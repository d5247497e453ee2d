import assert from 'node:assert/strict'
import { config, project, suite } from '../../support/project'
import { freePort } from './site'

export class ServiceOutputTest {
  async aFailureGetsWhatWasPrintedDuringItAndACleanupWaitsForARestart() {
    const port = await freePort()
    const site = project({
      'shop.cjs': `require('node:http').createServer(({ url }, reply) => { if (url === '/crash') process.exit(); console.log(url, process.env.TOKEN); reply.end() })
        .listen(${port}, '127.0.0.1', () => console.log('listening'))`,
      'staf.config.ts': config(
        `secrets: ['TOKEN'], cleanupRetries: 0, services: { shop: { command: [process.execPath, 'shop.cjs'], ready: { port: ${port} } } }`,
      ),
      'test/a.test.ts': suite(`export class A {
        async passes() { await fetch('http://127.0.0.1:${port}/before') }
        async fails() { await fetch('http://127.0.0.1:${port}/during'); assert.fail() }
        async cleansUp(_, t) { t.onCleanup(() => fetch('http://127.0.0.1:${port}/' + (nth('try') === 1 ? 'crash' : ''))) }
      }`),
    })
    const got = await site.run([], { env: { TOKEN: 'hunter2-hunter2' } })
    assert.deepEqual([got.outcomes.cleansUp, got.trace], ['passed', ['try', 'try']])
    const [{ name, path }] = got.test('fails').attempts[0].attachments
    assert.deepEqual([name, got.test('passes').attempts[0].attachments], ['service shop', []])
    assert.match(site.read(path), /^\/during (?!hunter).+\n$/)
  }
}

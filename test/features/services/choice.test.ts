import assert from 'node:assert/strict'
import { createServer } from 'node:http'
import { currentTest } from 'staf'
import { config, suite } from '../../support/project'
import { makeCertificate } from '../redis/redis-server'
import { freePort, listen, service, site } from './site'

const OVER_TLS = `const { readFileSync } = require('node:fs')
require('node:https').createServer({ key: readFileSync('key.pem'), cert: readFileSync('cert.pem') }, (_, reply) => reply.writeHead(401).end())
  .listen(process.argv[2], '127.0.0.1')`

export class ServiceChoiceTest {
  async oneThatRunsIsReusedAndLeftRunning() {
    const { port, close } = await listen(createServer((_, reply) => reply.end()))
    currentTest().onCleanup(close)
    const at = site()
    const ready = { url: `http://127.0.0.1:${port}` }
    await (await at.supervise({ web: service({ ready, reuse: true }) })).stop()
    assert.deepEqual(at.starts(), [])
    await assert.rejects(at.supervise({ web: service({ ready }) }), /or set reuse: true/)
    await assert.rejects(at.supervise({ web: service({ reuse: true }) }), /reuse needs ready.url or ready.port/)
    const absent = { port: await freePort(), timeout: 1 }
    await assert.rejects(at.supervise({ web: service({ ready: absent, reuse: true }) }), /was not ready after 1 ms/)
  }

  async aProjectsServicesStartOnlyIfItRunsAndBeforeItsProviders() {
    const at = site({
      'staf.config.ts': config(
        `services: { db: named('db') }, projects: {
          api: { testPath: 'test/api.test.ts', services: { api: named('api') } },
          web: { testPath: 'test/web.test.ts', services: { api: named(process.env.API ?? 'api'), web: named('web') } } }`,
        `const monitor = { spawn: ({ service }) => trace(service) }
        const named = (name) => ({ command: ['node', 'service.cjs', name], ready: { output: 'listening' }, monitor })`,
      ),
      'test/api.test.ts': suite(`export class A { @each(() => (trace('rows'), [{ n: 1 }])) async a() {} }`),
      'test/web.test.ts': `export class B { async b() { trace('b') } }`,
    })
    assert.deepEqual((await at.staf(['--project', 'api'])).trace, ['db', 'api', 'rows'])
    assert.deepEqual((await at.staf()).trace, ['db', 'api', 'rows', 'web', 'b'])
    const clash = await at.staf([], { env: { API: 'other' } })
    assert.equal(clash.exit, 2)
    assert.match(clash.output, /projects.web.services.api: another service has this name/)
  }

  async aUrlTrustsWhatTestsTrustAndTakesListedStatuses() {
    const at = site({
      'tls.cjs': OVER_TLS,
      'staf.config.ts': config(`services: { web: { command: ['node', 'tls.cjs', process.env.PORT],
        ready: { url: 'https://127.0.0.1:' + process.env.PORT, status: [401], ignoreCertificateErrors: !!process.env.ANY } } }`),
      'test/a.test.ts': 'export class A { async a() {} }',
    })
    makeCertificate(at.dir)
    for (const env of [
      { NODE_EXTRA_CA_CERTS: 'cert.pem' },
      { NODE_OPTIONS: '--use-openssl-ca', SSL_CERT_FILE: 'cert.pem' },
      { ANY: '1' },
    ])
      assert.equal((await at.staf([], { env: { ...env, PORT: await freePort() } })).exit, 0)
  }
}

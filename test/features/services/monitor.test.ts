import assert from 'node:assert/strict'
import fs from 'node:fs'
import { each } from 'staf'
import { serviceLog } from 'staf/supervise'
import { until } from '../../support/project'
import { service, site } from './site'

export class MonitorTest {
  async receivesOutputAndEventsInOrder() {
    const at = site()
    const calls: any[] = []
    const methods = ['check', 'stdout', 'stderr', 'spawn', 'exit', 'respawn']
    const monitor = Object.fromEntries(methods.map((method) => [method, (value) => calls.push([method, value])]))
    const web = service({ monitor })
    await at.supervise({ web })
    process.kill(at.starts()[0], 'SIGUSR2')
    await at.hears('up')
    const [first, second] = at.starts()
    assert.deepEqual(calls, [
      ['check', { ...web, name: 'web' }],
      ['spawn', { service: 'web', pid: first }],
      ['stdout', 'listening\n'],
      ['stderr', 'out of cheese\n'],
      ['exit', { service: 'web', pid: first, code: 7, signal: null }],
      ['respawn', { service: 'web', reason: 'exited with code 7', restarts: 1, delay: 100 }],
      ['spawn', { service: 'web', pid: second }],
      ['stdout', 'listening\n'],
    ])
  }

  @each([
    { label: 'rejects', check: () => Promise.reject(new Error('no licence')), error: /"web" refused .*: no licence/ },
    { label: 'returns false', check: () => false, error: /"web" refused .* returned false/ },
  ])
  async nothingStartsIfACheck({ check, error }) {
    const at = site()
    await assert.rejects(at.supervise({ db: service(), web: service({ monitor: { check } }) }), error)
    assert.deepEqual(at.starts(), [])
  }

  async aThrowingMonitorCausesAWarning() {
    const at = site({
      'main.cjs': `const web = { ...${JSON.stringify(service())}, monitor: { stdout() { throw new Error('oops') } } }
        require('staf/supervise').supervise({ web }).then((services) => services.stop())`,
    })
    const { exit, stderr } = await at.staf([], { command: ['main.cjs'] })
    assert.deepEqual([exit, stderr], [0, 'Warning: monitor.stdout of service "web" threw: oops\n'])
  }

  async aDetachedSupervisorStoresNoSecret() {
    const command = `echo listening; until [ -f go ]; do sleep 0.05; done; printf 'key=hunt'; sleep 0.1; echo er2-hunter2; sleep 100`
    const web = service({ command, strategy: 'daemon', env: { COPY: 'hunter2-hunter2' } })
    const at = site({
      'main.cjs': `require('staf/supervise').supervise(${JSON.stringify({ web })}, { secrets: ['KEY'] })`,
    })
    await at.staf([], { command: ['main.cjs'], env: { KEY: 'hunter2-hunter2' } })
    at.write({ go: '' })
    await until(async () => (await serviceLog('web', at)).includes('key=[secret KEY]\n'))
    for (const file of fs.readdirSync(at.at('.staf/services'))) {
      assert.doesNotMatch(at.read(`.staf/services/${file}`), /hunt/)
    }
  }

  async boundsTheLogAndItsTail() {
    const at = site()
    const command = 'yes "one of very many lines" | head -c 12000000; echo listening; exec sleep 100'
    let pid = 0
    await at.supervise({ web: service({ command, restart: false, monitor: { spawn: (event) => (pid = event.pid) } }) })
    process.kill(pid, 'SIGKILL')
    assert.equal((await at.hears('down')).logTail.split('\n').length, 30)
    const { length } = await serviceLog('web', at)
    assert.ok(length > 5_000_000 && length < 11_000_000, `the log holds ${length} characters`)
  }
}

import assert from 'node:assert/strict'
import { each } from 'staf'
import { isAlive, until } from '../../support/project'
import { freePort, service, site } from './site'

export class RespawnTest {
  @each([{ strategy: 'attached' }, { strategy: 'detached' }])
  async reportsAnExitAndTheRestart({ strategy }) {
    const at = site()
    await at.supervise({ web: service({ strategy }) })
    process.kill(at.starts()[0], 'SIGUSR2')
    await at.hears('up')
    assert.deepEqual(at.heard, [
      { type: 'down', name: 'web', reason: 'exited with code 7', logTail: 'listening\nout of cheese' },
      { type: 'up', name: 'web' },
    ])
    assert.deepEqual(at.starts().map(isAlive), [false, true])
  }

  async catchUpReportsTheExitThatFailedARequest() {
    const port = await freePort()
    const at = site({
      'web.cjs': `require('node:http').createServer(() => process.exit(9)).listen(${port}, '127.0.0.1')`,
    })
    const services = await at.supervise({ web: { command: 'node web.cjs; sleep 0.05', ready: { port } } })
    await services.catchUp()
    assert.deepEqual(at.heard, [])
    await assert.rejects(fetch(`http://127.0.0.1:${port}/`))
    await services.catchUp()
    assert.equal(at.heard[0]?.type, 'down')
  }

  async backsOffAndGivesUpOnACrashLoop() {
    const at = site()
    const delays: number[] = []
    const restart = { limit: 3, delay: 10, backoff: 3, maxDelay: 50 }
    await at.supervise({ web: service({ restart, monitor: { respawn: ({ delay }) => delays.push(delay) } }) })
    at.write({ broken: '' })
    process.kill(at.starts()[0], 'SIGKILL')
    assert.match(
      (await at.hears('gaveUp')).message,
      /crash loop: after 3 restarts within 1 min[\s\S]*open the database/,
    )
    assert.deepEqual(delays, [10, 30, 50])
    assert.equal(at.heard.map(({ type }) => type).join(), 'down,gaveUp')
    assert.equal(at.starts().length, 4)
  }

  async forgetsExitsOutsideTheWindow() {
    const at = site()
    await at.supervise({ web: service({ restart: { limit: 1, window: 1, delay: 5 } }) })
    for (const round of [1, 2, 3]) {
      process.kill(at.starts().at(-1), 'SIGKILL')
      await at.hears('up', round)
    }
    assert.deepEqual(at.starts().map(isAlive), [false, false, false, true])
  }

  async restartsCanBeTurnedOff() {
    const at = site()
    await at.supervise({ web: service({ restart: false }) })
    process.kill(at.starts()[0], 'SIGKILL')
    assert.match((await at.hears('gaveUp')).message, /"web" was killed by SIGKILL/)
    assert.equal(at.starts().length, 1)
  }

  async endsTheChildrenOfADeadService() {
    const at = site()
    await at.supervise({ web: service({}, 'parent') })
    process.kill(at.starts()[0], 'SIGKILL')
    await at.hears('up')
    assert.deepEqual(at.children().map(isAlive), [false, false, true, true])
  }

  async stopKillsATreeThatIgnoresSigterm() {
    const at = site()
    const web = service({ command: 'node service.cjs stubborn parent; echo over', stopTimeout: 100 })
    await (await at.supervise({ web })).stop()
    assert.deepEqual([...at.starts(), ...at.children()].map(isAlive), [false, false, false])
    assert.deepEqual(at.heard, [])
  }

  async anAttachedServiceOutlastsTheDeathOfItsSupervisor() {
    const at = site()
    await at.supervise({ web: service({ command: 'echo $PPID > supervisor; exec node service.cjs' }) })
    process.kill(Number(at.read('supervisor')), 'SIGKILL')
    await at.hears('up')
    assert.equal(at.heard[0].reason, 'lost its supervisor')
    assert.deepEqual(at.starts().map(isAlive), [false, true])
  }

  @each([
    { label: 'is killed', ending: `process.kill(process.pid, 'SIGKILL')`, exit: 'SIGKILL' },
    { label: 'has nothing left to do', ending: '', exit: 0 },
  ])
  async anAttachedServiceEndsWhenItsParent({ ending, exit }) {
    const web = service({ command: 'echo $PPID > supervisor; exec node service.cjs parent' })
    const at = site({
      'main.cjs': `require('staf/supervise').supervise(${JSON.stringify({ web })}).then(() => { ${ending} })`,
    })
    assert.equal((await at.staf([], { command: ['main.cjs'] })).exit, exit)
    const pids = [...at.starts(), ...at.children(), Number(at.read('supervisor'))]
    assert.equal(pids.length, 4)
    await until(() => !pids.some(isAlive))
  }
}

import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import fs from 'node:fs'
import { connect } from 'node:net'
import { each } from 'staf'
import { stopService } from 'staf/supervise'
import { isAlive, until } from '../../support/project'
import { service, site } from './site'

const detached = (options = {}) => ({ web: service({ strategy: 'detached', ...options }) })
const daemon = { web: service({ strategy: 'daemon' }) }
const pidsOf = ({ pid, supervisorPid, guardianPid }: any) => [pid, supervisorPid, guardianPid].filter(Boolean)
const STATE = '.staf/services/web.1.json'

async function leftRunning(services) {
  const at = site()
  await (await at.supervise(services)).stop()
  return at
}

function changed(at, key, before) {
  return until(async () => {
    const now = await at.status()
    return now.state === 'running' && now[key] && now[key] !== before[key] && now
  })
}

export class PersistentServiceTest {
  async outlivesItsUserAndIsReused() {
    const at = await leftRunning(detached())
    const before = await at.status()
    process.kill(before.pid, 'SIGKILL')
    const after = await changed(at, 'pid', before)
    assert.deepEqual([after.restarts, after.reason], [1, 'was killed by SIGKILL'])
    await at.supervise(detached())
    assert.deepEqual(at.starts(), [before.pid, after.pid])
    process.kill(after.pid, 'SIGUSR2')
    await at.hears('up')
    assert.equal(at.heard[0].reason, 'exited with code 7')
  }

  async twoRunsAtOnceStartOnlyOne() {
    const at = site()
    await Promise.all([1, 2, 3].map(() => at.supervise(detached())))
    assert.deepEqual(at.starts().map(isAlive), [true])
  }

  async otherOptionsReplaceAnIdleServiceButNotABusyOne() {
    const at = await leftRunning(detached())
    await at.supervise(detached({ env: { MODE: 'new' } }))
    await assert.rejects(at.supervise(detached()), /in use by another run, with other options/)
    assert.deepEqual(at.starts().map(isAlive), [false, true])
  }

  async aFailedStartSparesAReusedService() {
    const at = await leftRunning(detached())
    await assert.rejects(at.supervise({ ...detached(), db: service({ command: 'exit 1' }) }), /"db" exited/)
    assert.deepEqual(at.starts().map(isAlive), [true])
  }

  async anOrphanIsShownAndReplaced() {
    const at = await leftRunning(detached())
    process.kill((await at.status()).supervisorPid, 'SIGKILL')
    await until(async () => (await at.status()).state === 'unsupervised')
    await at.supervise(detached())
    assert.deepEqual(at.starts().map(isAlive), [false, true])
  }

  async supervisorAndGuardianReviveEachOther() {
    const at = await leftRunning(daemon)
    let status = await at.status()
    const seen = new Set(pidsOf(status))
    const kills = ['supervisorPid SIGKILL', 'guardianPid SIGKILL', 'supervisorPid SIGTERM']
    for (const [key, signal] of kills.map((kill) => kill.split(' '))) {
      process.kill(status[key], signal)
      status = await changed(at, key, status)
      assert.deepEqual(pidsOf(status).map(isAlive), [true, true, true])
      for (const pid of pidsOf(status)) seen.add(pid)
    }
    assert.equal(await stopService('web', at), true)
    assert.deepEqual([...seen].filter(isAlive), [])
    assert.equal(await stopService('web', at), false)
  }

  async aRunSurvivesTheDeathOfADaemonsSupervisor() {
    const at = site()
    await at.supervise(daemon)
    const before = await at.status()
    process.kill(before.supervisorPid, 'SIGKILL')
    await at.hears('up')
    assert.equal(at.heard[0].reason, 'lost its supervisor')
    assert.deepEqual(at.starts().map(isAlive), [false, true])
    await stopService('web', at)
    assert.match((await at.hears('gaveUp')).message, /stopped while it was in use/)
    await until(() => ![...pidsOf(before), ...at.starts()].some(isAlive))
  }

  async aDaemonInACrashLoopStaysDown() {
    const at = await leftRunning({ web: service({ strategy: 'daemon', restart: 1 }) })
    const before = await at.status()
    at.write({ broken: '' })
    process.kill(before.pid, 'SIGKILL')
    await until(() => !pidsOf(before).some(isAlive))
    const { state, reason } = await at.status()
    assert.equal(state, 'failed')
    assert.match(reason, /crash loop/)
  }

  async removingTheStateEndsADaemon() {
    const at = await leftRunning(daemon)
    const pids = pidsOf(await at.status())
    assert.equal(pids.length, 3)
    fs.rmSync(at.at('.staf'), { recursive: true })
    await until(() => !pids.some(isAlive))
  }

  async neverSignalsAReusedId(_, t) {
    const at = await leftRunning(daemon)
    const state = JSON.parse(at.read(STATE))
    await stopService('web', at)
    const bystander = spawn('sleep', ['100'], { detached: true, stdio: 'ignore' })
    t.onCleanup(() => bystander.kill())
    for (const identity of [state.supervisor, state.guardian, ...state.tree]) identity.pid = bystander.pid
    at.write({ [STATE]: JSON.stringify(state) })
    assert.equal((await at.status()).state, 'stopped')
    assert.equal(await stopService('web', at), false)
    await at.supervise(daemon)
    assert.ok(isAlive(bystander.pid))
  }

  @each([
    { label: 'a wrong token', line: '{"type":"join","token":"x"}' },
    { label: 'a bare stop', line: '{"type":"stop"}' },
    { label: 'noise', line: 'GET / HTTP/1.1' },
  ])
  async theSupervisorDisconnectsOn({ line }) {
    const at = await leftRunning(detached())
    const socket = connect(JSON.parse(at.read(STATE)).port, '127.0.0.1')
    socket.write(`${line}\n`)
    assert.deepEqual(await socket.toArray(), [])
    await at.supervise(detached())
    assert.deepEqual(at.starts().map(isAlive), [true])
  }

  async copesWithDamagedStateAndRefusesANewerFormat() {
    const at = site({ [STATE]: '{"version": 99}' })
    await assert.rejects(at.supervise(detached()), /written by a newer staf/)
    at.write({ [STATE]: '{"vers' })
    await at.supervise(detached())
    assert.equal((await at.status()).state, 'running')
  }
}

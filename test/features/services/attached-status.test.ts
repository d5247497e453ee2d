import assert from 'node:assert/strict'
import fs from 'node:fs'
import { serviceStatus } from 'staf/supervise'
import { config, project } from '../../support/project'

export class AttachedStatusTest {
  async aTestSeesTheAttachedServiceOfItsRun() {
    const command = `[process.execPath, '-e', 'console.log("up"); setTimeout(() => {}, 60000)']`
    const { run, dir, at } = project({
      'staf.config.ts': config(`services: { api: { command: ${command}, ready: { output: 'up' } } }`),
      'test/a.test.ts': `import { serviceStatus } from 'staf/supervise'
        export class A { async asks() {
          const { state, strategy, pid, restarts } = await serviceStatus('api')
          trace(state, strategy, process.kill(pid, 0), restarts)
        } }`,
    })
    assert.deepEqual((await run(['--workers', '1'])).trace, ['running attached true 0'])
    assert.equal((await serviceStatus('api', { root: dir })).state, 'stopped')
    assert.deepEqual(fs.readdirSync(at('.staf/services')), ['api.log'])
  }
}

import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import { cleanEnv, config, project, stafBin } from '../../support/project'

const PASSES = { 'test/a.test.ts': 'export class A { async a() {} }' }

export class LostReportsTest {
  async aClosedPipe() {
    const site = project(PASSES)
    const { child, done } = site.start(['--reporter', 'json=report.json', '--workers', '1'])
    child.stdout.destroy()
    const { exit, stderr, outcomes } = site.withReport(await done)
    assert.deepEqual([exit, outcomes], [1, { a: 'passed' }])
    assert.match(stderr, /could not write to stdout: its pipe was closed/)
  }

  async aFullDisk(_, t) {
    if (!fs.existsSync('/dev/full')) t.skip('this system has no /dev/full')
    const site = project(PASSES)
    const full = fs.openSync('/dev/full', 'w')
    t.onCleanup(() => fs.closeSync(full))
    const { status, stderr } = spawnSync(process.execPath, [stafBin, '--reporter', 'json=report.json'], {
      cwd: site.dir,
      env: cleanEnv(),
      stdio: ['ignore', full, 'pipe'],
      encoding: 'utf8',
    })
    assert.deepEqual([status, site.withReport({}).outcomes], [1, { a: 'passed' }])
    assert.match(stderr, /could not write to stdout: the disk is full/)
  }

  async aReporterThatThrows() {
    const { exit, stderr, outcomes } = await project({
      ...PASSES,
      'staf.config.ts': config(`reporters: ['console', { onEvent() { throw new Error('no ink') } }]`),
    }).run()
    assert.deepEqual([exit, outcomes], [1, { a: 'passed' }])
    assert.match(stderr, /custom reporter 1 failed: Error: no ink/)
  }
}

import assert from 'node:assert/strict'
import { currentTest } from 'staf'
import { startRun } from 'staf/node'
import { PROGRESS_VARIABLE } from '../../../src/base/model/attempt-progress'
import { LiveRun, ProgressFolder } from '../../../src/tools/ui/live-run'
import { config, project, suite, until } from '../../support/project'

export class ProgressTest {
  async testsWhoseIdsMaskAlikeKeepTheirOwnOutput() {
    const { dir } = project({
      'staf.config.ts': config(`workers: 1, threadCount: 2, secrets: ['KEY']`),
      '.env': 'KEY="pass word1"',
      'test/a.test.ts': suite(`export class A {
        @each([{ label: 'pass word1', said: 'first' }, { label: 'pass%20word1', said: 'second' }])
        waits({ said }) { console.log(said); return new Promise((resolve) => setTimeout(resolve, 1e6)) }
      }`),
    })
    const folder = new ProgressFolder()
    const { events, cancel, exitCode } = startRun({ cwd: dir, env: { [PROGRESS_VARIABLE]: folder.path } })
    currentTest().onCleanup(async () => {
      cancel()
      await exitCode
      folder.remove()
    })
    let run: any
    let started = 0
    for await (const event of events) {
      if (event.type === 'runStarted') run = new LiveRun(event.run, dir)
      else run?.add(event)
      if (event.type === 'attemptStarted' && ++started === 2) break
    }
    await until(() => folder.read().filter(({ stdout }) => stdout).length === 2)
    const progress = folder.read()
    const leftOver = { ...progress[0], at: 0, stdout: 'of an earlier test\n' }
    for (const each of [...progress, leftOver]) run.addProgress(each)
    assert.deepEqual(
      run.allRows().map(({ id, attempts }) => [id, attempts[0].stdout]),
      [
        ['test/a.test.ts::A::waits[[secret KEY]]', 'first\n'],
        ['test/a.test.ts::A::waits[[secret KEY]] (2)', 'second\n'],
      ],
    )
  }
}

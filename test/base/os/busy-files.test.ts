import assert from 'node:assert/strict'
import fs from 'node:fs'
import { renameFile } from '../../../src/base/os/busy-files'
import { project, stafBin, until } from '../../support/project'

/** Traces each rename that the system refuses, so that the test lets go of a file only after that. */
const TRACE_REFUSALS = `const fs = require('node:fs')
  const { renameSync } = fs
  fs.renameSync = (from, to) => {
    try { renameSync(from, to) } catch (error) { trace(require('node:path').basename(to)); throw error }
  }
  require(process.argv[1] = process.argv.splice(2, 1)[0])`

export class BusyFilesTest {
  async storedFilesAreReplacedOnceTheirReaderLetsGo() {
    const site = project({
      'launch.cjs': TRACE_REFUSALS,
      'test/a.test.ts': `import { expect } from 'staf/expect'
        export class A {
          async runs() {
            if (process.env.VALUE) { trace('started'); await traced('opened') }
            expect(process.env.VALUE ?? 'old').toMatchSnapshot()
          }
        }`,
    })
    await site.staf(['--update-snapshots'])
    const inside = (folder, pattern) =>
      fs
        .readdirSync(site.at(folder), { recursive: true })
        .flatMap((name: any) => (pattern.test(name) ? `${folder}/${name}` : []))
    const [[baseline], [history]] = [inside('test/__snapshots__', /runs/), inside('.staf', /^history.*json$/)]
    const before = site.read(history)
    const args = [stafBin, '--update-snapshots', '--reporter', 'json=report.json']
    const { child, done } = site.start(args, { command: ['launch.cjs'], env: { VALUE: 'new' } })
    await until(() => site.trace().includes('started'))
    site.write({ 'report.json': '' })
    const readers = [baseline, history, 'report.json'].map((name) => ({ name, open: fs.openSync(site.at(name), 'r') }))
    fs.appendFileSync(site.at('trace.log'), 'opened\n')
    await Promise.all(
      readers.map(async ({ name, open }) => {
        await until(() => child.exitCode !== null || site.trace().some((refused) => name.endsWith(refused)))
        fs.closeSync(open)
      }),
    )
    assert.equal(site.withReport(await done).outcomes.runs, 'passed')
    assert.match(site.read(baseline), /new/)
    assert.notEqual(site.read(history), before)
  }

  aRenameThatCannotWorkThrows() {
    const { at } = project({ draft: '', 'folder/file': '' })
    assert.throws(() => renameFile(at('missing'), at('to')), { code: 'ENOENT' })
    assert.throws(() => renameFile(at('draft'), at('folder'), 20), /EPERM|EISDIR/)
  }
}

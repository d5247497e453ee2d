import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import { timeout } from 'staf'
import { requireChromium } from '../../support/chromium'
import { project } from '../../support/project'

@timeout('5m')
export class BrowserInitTest {
  async writesAProjectThatRunsOnTheSystemsBrowser() {
    const at = project({ 'bin/.keep': '' })
    fs.writeFileSync(at.at('bin/chromium'), `#!/bin/sh\nexec "${requireChromium()}" "$@"\n`, { mode: 0o755 })
    const env = { PATH: `${at.at('bin')}${path.delimiter}${process.env.PATH}`, PLAYWRIGHT_BROWSERS_PATH: at.dir }
    const { exit, output } = await at.staf(['init', '--browser'], { env })
    assert.deepEqual([exit, at.exists('e2e/pages/todo-page.ts')], [0, true])
    assert.match(output, /First run: npm install -D playwright/)

    const { report } = await at.run([], { env })
    assert.deepEqual(
      [report.errors, report.tests.map(({ project, outcome }) => `${project} ${outcome}`)],
      [[], ['desktop passed', 'phone passed']],
    )
    const again = await at.staf(['init', '--browser'])
    assert.deepEqual([again.exit, /is already there/.test(again.output)], [2, true])
  }
}

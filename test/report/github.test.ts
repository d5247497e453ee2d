import assert from 'node:assert/strict'
import path from 'node:path'
import fc from 'fast-check'
import { timeout } from 'staf'
import { createConsoleReporter } from '../../src/report/formats/console'
import { createMarkdownReporter } from '../../src/report/formats/markdown'
import { project, suite } from '../support/project'
import { attempt, awkwardText, error, eventsOf, failingWith, render, renderLog } from './replay'

/** The lines of a log that the Actions runner would obey. */
const commandsIn = (log) => log.split(/\r\n?|\n/).filter((line) => /^\s*::|##\[/.test(line))

@timeout('2m')
export class GithubTest {
  async writesAnnotationsAndAJobSummary() {
    const { staf, read, at, dir } = project({
      'summary.md': 'from another command',
      'test/a,b.test.ts': suite(`export class A {
        @test('50%: <b>a|b</b>, *c*') async wrong() { console.log('::error::forged'); throw new Error('100%\\n::warning::next') }
        @retries(1) async wobbly(_, t) { if (t.attempt === 1) throw new Error('503') }
        @quarantine('bank is down') async refunds() { throw new Error('declined') }
      }`),
    })
    const env = { GITHUB_ACTIONS: 'true', GITHUB_STEP_SUMMARY: at('summary.md'), GITHUB_WORKSPACE: path.dirname(dir) }
    const { stdout, exit } = await staf([], { env })
    const file = `${path.basename(dir)}/test/a%2Cb.test.ts`
    assert.deepEqual(
      commandsIn(stdout).map((line) => line.replace(/,col=\d+/, '').replace(/%0A +at .*/, '')),
      [
        `::error file=${file},line=3,title=test/a%2Cb.test.ts › A › 50%25%3A <b>a|b</b>%2C *c*::Error: 100%25%0A::warning::next`,
        `::warning file=${file},line=4,title=Flaky%3A test/a%2Cb.test.ts › A › wobbly::Error: 503`,
        `::warning file=${file},line=5,title=Quarantined%3A test/a%2Cb.test.ts › A › refunds::Error: declined`,
      ],
    )
    assert.deepEqual([exit, stdout.trimEnd().split('\n').at(-1)], [1, '1 passed, 2 failed, 0 skipped'])
    const summary = read('summary.md')
    assert.match(summary, /^from another command\n## ❌ staf failed/)
    assert.ok(summary.includes(String.raw`A › 50%: &lt;b&gt;a\|b&lt;/b&gt;, \*c\*`), summary)
    assert.match(summary, /### Flaky tests \(1\).*wobbly: Error: 503.*### Quarantined failures \(1\).*bank is down/s)
  }

  async escapesWorkflowCommandsInTestOutput() {
    const tests = fc.sample(awkwardText, { seed: 2, numRuns: 200 }).map(failingWith)
    const log = renderLog(createConsoleReporter, eventsOf(tests), { verbose: true })
    assert.match(log, /:error::x/)
    assert.deepEqual(commandsIn(log), [])
  }

  async keepsAnErrorInsideItsCodeBlock() {
    const tests = [{ name: 'a', attempts: [attempt('broken', { errors: [error('x\n````\n# heading')] })] }]
    assert.match(render(createMarkdownReporter, eventsOf(tests)), /\n`{5}text\nError: x\n````\n# heading\n.*\n`{5}\n$/s)
  }

  async keepsTheSummaryUnderGithubsLimit() {
    const tests = Array.from({ length: 300 }, (_, index) => ({
      name: '€'.repeat(400),
      attempts: [attempt('broken', { errors: [error('€'.repeat(5000), { name: `E${index % 60}` })] })],
    }))
    const summary = render(createMarkdownReporter, eventsOf(tests))
    assert.ok(Buffer.byteLength(summary) < 1024 * 1024)
    assert.match(summary, /left out for length/)
  }
}

/** `staf flaky`: ranks the tests that past runs show to be flaky. */
import { type FlakyTest, rankFlakiness } from '../history/flakiness'
import { environmentsWithHistory, historyFile } from '../history/history-file'
import { formatDuration } from '../model/duration'
import type { Outcome } from '../model/events'
import { oneLine } from '../report/plain-text'

const MARKS: Partial<Record<Outcome, string>> = { passed: '.', flaky: '~', failed: 'F', broken: 'B' }
const LEGEND = 'Recent runs, oldest first: . passed  ~ flaky  F failed  B broken'

export function flakyCommand({ root, env, json }: { root: string; env: string; json: boolean }): number {
  const table = historyFile(root, env, (message) => process.stderr.write(`Warning: ${message}\n`)).table()
  const { tests, intermittent } = rankFlakiness(table)
  const print = (...paragraphs: string[]): number => {
    process.stdout.write(`${paragraphs.filter(Boolean).join('\n\n')}\n`)
    return 0
  }
  if (json) return print(JSON.stringify({ version: 1, env, tests, intermittent }, null, 2))
  if (table.slots.size === 0) return print(noHistory(root, env))
  const lost = formatDuration(tests.reduce((sum, test) => sum + test.timeLost, 0))
  const among = `of ${table.slots.size} in the environment "${env}"`
  return print(
    tests.length === 0
      ? `No flaky test ${among}.`
      : `${tests.length} flaky ${tests.length === 1 ? 'test' : 'tests'} ${among}, with ${lost} lost to retries.`,
    ...tests.map((test, index) => entry(`${index + 1}.`, test, flakeFacts(test))),
    intermittent.length === 0 ? '' : 'These fail in some runs and pass in others. Check them with --repeat:',
    ...intermittent.map((test) => entry('-', test, `failed in ${test.failures} of ${test.runs} runs`)),
    tests.length + intermittent.length === 0 ? '' : LEGEND,
  )
}

function noHistory(root: string, env: string): string {
  const others = environmentsWithHistory(root).filter((name) => name !== env)
  const advice = others.length > 0 ? `Choose one that has with --env: ${others.join(', ')}.` : 'Run the tests first.'
  return `The environment "${env}" has no history yet. ${advice}`
}

function flakeFacts({ flakes, runs, flakeRate, score, failures, timeLost }: FlakyTest): string {
  const percent = (rate: number): string => `${Math.round(rate * 100)}%`
  const rate = `flaky in ${flakes} of ${runs} ${runs === 1 ? 'run' : 'runs'} (${percent(flakeRate)}, at least ${percent(score)})`
  return [rate, ...(failures > 0 ? [`failed in ${failures}`] : []), `${formatDuration(timeLost)} lost`].join(', ')
}

function entry(bullet: string, test: FlakyTest, facts: string): string {
  const strip = test.recent.map((outcome) => MARKS[outcome]).join('')
  const details = [`${strip}  ${facts}`, ...(test.usualError ? [`Usual error: ${oneLine(test.usualError)}`] : [])]
  return [`${bullet.padStart(4)} ${oneLine(test.id)}`, ...details].join('\n     ')
}

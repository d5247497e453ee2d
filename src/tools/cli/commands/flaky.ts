/** `staf flaky`: ranks the tests that past runs show to be flaky. */

import type { ResolvedConfig } from '../../../../config/resolve'
import type { Outcome } from '../../../base/model/events'
import { formatDuration } from '../../../base/values/duration'
import { oneLine, plural } from '../../../base/values/plain-text'
import type { RealTerminal } from '../../../core/guard/terminal'
import { type FlakyEndpoint, rankEndpoints } from '../../../features/history/failed-responses'
import { type FailureGroup, groupFailures } from '../../../features/history/failure-groups'
import { type FlakyTest, rankFlakiness } from '../../../features/history/flakiness'
import { openServer, ownerOf } from '../../../features/history/history'
import { environmentsWithHistory, type HistoryOwner, historyFile } from '../../../features/history/history-file'

const MARKS: Partial<Record<Outcome, string>> = { passed: '.', flaky: '~', failed: 'F', broken: 'B' }
const LEGEND = 'Recent runs, oldest first: . passed  ~ flaky  F failed  B broken'
const MAX_ENDPOINTS = 20
const MAX_GROUPS = 10
const MAX_NAMED_TESTS = 10

export async function flakyCommand(config: ResolvedConfig, json: boolean, terminal: RealTerminal): Promise<number> {
  const { env } = config
  const owner = ownerOf(config)
  const warn = (message: string): unknown => process.stderr.write(`Warning: ${config.mask(message)}\n`)
  const server = await openServer(config.settings.history?.url, owner, { mayWrite: false, warn })
  const table = (server ?? historyFile(owner, warn)).table()
  const { tests, intermittent } = rankFlakiness(table)
  const endpoints = rankEndpoints(table)
  const groups = groupFailures(
    table,
    [...tests, ...intermittent].map(({ id }) => id),
  )
  const print = (...paragraphs: string[]): number => {
    terminal.write(`${paragraphs.filter(Boolean).join('\n\n')}\n`)
    return 0
  }
  if (json) return print(JSON.stringify({ version: 1, env, tests, intermittent, endpoints, groups }, null, 2))
  if (table.offsets.size === 0) return print(noHistory(owner))
  const lost = formatDuration(tests.reduce((sum, test) => sum + test.timeLost, 0))
  const among = `of ${table.offsets.size} in the environment "${env}"`
  return print(
    tests.length === 0
      ? `No flaky test ${among}.`
      : `${plural(tests.length, 'flaky test')} ${among}, with ${lost} lost to retries.`,
    ...tests.map((test, index) => entry(`${index + 1}.`, test, flakeFacts(test))),
    intermittent.length === 0 ? '' : 'These fail in some runs and pass in others. Check them with --repeat:',
    ...intermittent.map((test) => entry('-', test, `failed in ${test.failures} of ${test.runs} runs`)),
    tests.length + intermittent.length === 0 ? '' : LEGEND,
    endpointsText(endpoints),
    ...groups.slice(0, MAX_GROUPS).map(groupText),
    leftOut(groups.length - MAX_GROUPS).join(''),
  )
}

function endpointsText(endpoints: FlakyEndpoint[]): string {
  if (endpoints.length === 0) return ''
  const lines = endpoints.slice(0, MAX_ENDPOINTS).flatMap(({ method, url, failures, answers, tests }) => {
    const whose = tests.length === 1 ? tests[0] : `${tests.length} tests`
    const facts = `${answers.join(' or ')} in ${plural(failures, 'failed attempt')} of ${whose}`
    return [`   - ${oneLine(`${method} ${url}`)}`, `     ${oneLine(facts)}`]
  })
  const title = 'Endpoints that answered badly in failed attempts, and well in passing ones:'
  return [title, ...lines, ...leftOut(endpoints.length - MAX_ENDPOINTS)].join('\n')
}

function groupText({ tests, runs }: FailureGroup): string {
  const title = `These ${tests.length} tests tend to fail in the same runs (${runs} so far), so look for one cause:`
  const lines = tests.slice(0, MAX_NAMED_TESTS).map((id) => `   - ${oneLine(id)}`)
  return [title, ...lines, ...leftOut(tests.length - MAX_NAMED_TESTS)].join('\n')
}

function leftOut(amount: number): string[] {
  return amount > 0 ? [`   … and ${amount} more, which --json lists`] : []
}

function noHistory(owner: HistoryOwner): string {
  const { env } = owner
  const others = environmentsWithHistory(owner).filter((name) => name !== env)
  const advice = others.length > 0 ? `Choose one that has with --env: ${others.join(', ')}.` : 'Run the tests first.'
  return `The environment "${env}" has no history yet. ${advice}`
}

function flakeFacts({ flakes, runs, flakeRate, score, failures, timeLost }: FlakyTest): string {
  const percent = (rate: number): string => `${Math.round(rate * 100)}%`
  const rate = `flaky in ${flakes} of ${plural(runs, 'run')} (${percent(flakeRate)}, at least ${percent(score)})`
  return [rate, ...(failures > 0 ? [`failed in ${failures}`] : []), `${formatDuration(timeLost)} lost`].join(', ')
}

function entry(bullet: string, test: FlakyTest, facts: string): string {
  const outcomes = test.recent.map((outcome) => MARKS[outcome]).join('')
  const details = [`${outcomes}  ${facts}`, ...(test.usualError ? [`Usual error: ${oneLine(test.usualError)}`] : [])]
  return [`${bullet.padStart(4)} ${oneLine(test.id)}`, ...details].join('\n     ')
}

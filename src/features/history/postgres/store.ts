/**
 * History in PostgreSQL. Each request is a child process, which this one waits for: that bounds the delay whatever the
 * server or DNS does, works while a test blocks the event loop, and is out of reach of the tests' mocks and fake timers.
 */
import { spawnSync } from 'node:child_process'
import { join } from 'node:path'
import { realTime } from '../../../base/globals/real-time'
import { TIMINGS } from '../../../core/guard/timings'
import type { HistoryStore } from '../history-file'
import { formatHistory, parseHistory } from '../history-format'
import { HistoryTable } from '../history-table'
import type { TestResult } from '../run-results'
import type { Request } from './client'

interface Server {
  url: string
  /** Which of the server's histories. */
  name: string
  /** Whether this run will be recorded. */
  mayWrite: boolean
  /** This machine's file. It stands in until the server has this history, and then becomes its start. */
  file: HistoryStore
  warn(message: string): void
}

/** The rest is kept for recording the run. */
const READING_SHARE = 2 / 3

export function postgresStore({ url, name, mayWrite, file, warn }: Server): HistoryStore {
  // A test may set PGHOST and the like for a database of its own.
  const env = { ...process.env }
  const server = `the history server ${url.replace(/\/\/.*@/s, '//').replace(/\?.*/s, '')}`
  let timeLeft = TIMINGS.historyServer
  let table: HistoryTable | undefined
  let isOnServer = false

  function ask(request: Request, share: number): { line: string } | { problem: string } {
    const start = realTime().now()
    const timeout = Math.max(1, Math.round(timeLeft * share))
    const options = { input: JSON.stringify(request), env, timeout, maxBuffer: Infinity, windowsHide: true }
    const { output, stderr, error } = spawnSync(process.execPath, [join(__dirname, 'history-client.js')], {
      ...options,
      stdio: ['pipe', 'ignore', 'pipe', 'pipe'],
      encoding: 'utf8',
      killSignal: 'SIGKILL',
    })
    timeLeft -= realTime().now() - start
    // It may have been killed after its answer, while it tidied up.
    if (output?.[3]?.endsWith('\n')) return { line: output[3] }
    const isSlow = (error as NodeJS.ErrnoException | undefined)?.code === 'ETIMEDOUT'
    return { problem: isSlow ? 'it did not answer in time' : stderr?.trim().split('\n').at(-1) || `${error?.message}` }
  }

  function read(): HistoryTable {
    const answer = ask({ type: 'read', url, name, mayWrite }, READING_SHARE)
    if ('line' in answer && answer.line.trim() === '') return file.table()
    isOnServer = 'line' in answer
    const parsed = 'line' in answer ? parseHistory(answer.line) : undefined
    if (parsed?.state === 'read') return parsed.table
    const problem = 'problem' in answer ? answer.problem : `"${name}" is damaged, or is from a newer staf`
    warn(`Cannot read from ${server}: ${problem}. This run has no history and no automatic quarantine.`)
    return new HistoryTable()
  }

  return {
    label: server,
    table() {
      table ??= read()
      return table
    },
    add(results) {
      const tests = withoutIdleRequests([...results.tests], this.table())
      const start = isOnServer ? undefined : formatHistory(file.table())
      const answer = ask({ type: 'add', url, name, results: { ...results, tests }, table: start }, 1)
      if ('problem' in answer) warn(`This run may not be recorded in ${server}: ${answer.problem}.`)
      return 'line' in answer
    },
  }
}

/** The requests of a passing attempt matter only for a test that has failed. */
function withoutIdleRequests(tests: TestResult[], { failures }: HistoryTable): TestResult[] {
  const failed = new Set(tests.flatMap(({ id, ran }) => (ran?.failed ? id : [])))
  for (const { id, ran } of tests) if (ran && !failed.has(id) && !failures.has(id)) ran.passedRequests = undefined
  return tests
}

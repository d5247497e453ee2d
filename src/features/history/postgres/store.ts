/**
 * History in PostgreSQL. Each request is a child process, which this one waits for: that bounds the delay whatever the
 * server or DNS does, works while a test blocks the event loop, and is out of reach of the tests' mocks and fake timers.
 */
import { type SpawnOptions, spawn, spawnSync } from 'node:child_process'
import { join } from 'node:path'
import type { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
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
const CLIENT = [join(__dirname, 'history-client.js')]

type Answer = { line: string } | { problem: string }

export function postgresStore({ url, name, mayWrite, file, warn }: Server): HistoryStore {
  // A test may set PGHOST and the like for a database of its own.
  const env = { ...process.env }
  const options: SpawnOptions = { env, stdio: ['pipe', 'ignore', 'pipe', 'pipe'], windowsHide: true }
  const readRequest = JSON.stringify({ type: 'read', url, name, mayWrite } satisfies Request)
  const server = `the history server ${url.replace(/\/\/.*@/s, '//').replace(/\?.*/s, '')}`
  let timeLeft = TIMINGS.historyServer
  let table: HistoryTable | undefined
  let isOnServer = false

  function ask(input: string, share: number): Answer {
    const start = realTime().now()
    const limits = { timeout: Math.max(1, Math.round(timeLeft * share)), killSignal: 9, maxBuffer: Infinity }
    const { output, error } = spawnSync(process.execPath, CLIENT, { ...options, ...limits, input })
    timeLeft -= realTime().now() - start
    return answerIn(`${output?.[3] ?? ''}`, `${output?.[2] ?? error?.message}`)
  }

  function read(answer: Answer): HistoryTable {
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
      table ??= read(ask(readRequest, READING_SHARE))
      return table
    },
    async readAhead() {
      const child = spawn(process.execPath, CLIENT, options).on('error', () => {})
      const outputs = Promise.all([text(child.stdio[3] as Readable), text(child.stderr as Readable)])
      // The request must be on its way before loading blocks the event loop.
      await new Promise<unknown>((resolve) => child.stdin?.on('error', resolve).end(readRequest, () => resolve(true)))
      return async () => {
        const start = realTime().now()
        const cancel = realTime().after(timeLeft * READING_SHARE, () => child.kill('SIGKILL'))
        const answer = answerIn(...(await outputs.finally(cancel)))
        timeLeft -= realTime().now() - start
        table ??= read(answer)
      }
    },
    add(results) {
      const tests = withoutIdleRequests([...results.tests], this.table())
      const start = isOnServer ? undefined : formatHistory(file.table())
      const request: Request = { type: 'add', url, name, results: { ...results, tests }, table: start }
      const answer = ask(JSON.stringify(request), 1)
      if ('problem' in answer) warn(`This run may not be recorded in ${server}: ${answer.problem}.`)
      return 'line' in answer
    },
  }
}

/** The client may have been killed after its answer, while it tidied up. One that was killed before says nothing. */
function answerIn(line: string, stderr: string): Answer {
  return line.endsWith('\n') ? { line } : { problem: stderr.trim().split('\n').at(-1) || 'it did not answer in time' }
}

/** The requests of a passing attempt matter only for a test that has failed. */
function withoutIdleRequests(tests: TestResult[], { failures }: HistoryTable): TestResult[] {
  const failed = new Set(tests.flatMap(({ id, ran }) => (ran?.failed ? id : [])))
  for (const { id, ran } of tests) if (ran && !failed.has(id) && !failures.has(id)) ran.passedRequests = undefined
  return tests
}

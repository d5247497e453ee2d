// Runs a project once as a whole process, and refuses the figures of a run that did not do all its work.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, existsSync, openSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { startApp } from './browser.mjs'
import { watchMemory } from './memory.mjs'
import { emptyCaches } from './project.mjs'
import { JUNIT_FILE } from './runners.mjs'
import { ATTEMPT_LOG } from './sources.mjs'
import { failsOnce, testCount } from './workloads.mjs'

const OUTPUT_LOG = 'output.log'
const GIVE_UP_AFTER_MS = 15 * 60_000
/** Timers may fire a little early by the wall clock. */
const CLOCK_SLACK_MS = 20

export class IncompleteRun extends Error {}

/** Sampling memory takes processor time, so a run is measured for `time` (seconds) or for `memory` (MB), not both. */
export async function measure(project, figure, signal) {
  if (!project.suite.answersIn) return runOnce(project, figure, signal)
  const app = await startApp(project.suite)
  try {
    const env = { ...project.env, APP_URL: app.url, AT_ONCE: String(project.atOnce ?? project.suite.atOnceChoices[0]) }
    const measured = await runOnce(project, figure, signal, env)
    const fault = app.missingWork()
    if (fault) throw new IncompleteRun(fault, { cause: '' })
    return measured
  } finally {
    app.close()
  }
}

async function runOnce(project, figure, signal, env = project.env) {
  const { dir, command, suite } = project
  if (suite.cold) emptyCaches(project)
  for (const name of [ATTEMPT_LOG, JUNIT_FILE]) rmSync(join(dir, name), { force: true })
  const output = openSync(join(dir, OUTPUT_LOG), 'w')
  const options = { cwd: dir, env, stdio: ['ignore', output, output], timeout: GIVE_UP_AFTER_MS, signal }

  const [started, cpuBefore] = [performance.now(), cpuOfChildren()]
  const child = spawn(command[0], command.slice(1), options)
  const peakMemory = figure === 'memory' ? watchMemory(child.pid) : undefined
  const [code, killedBy] = await once(child, 'exit')
  const seconds = (performance.now() - started) / 1000
  const measured = peakMemory ? peakMemory() : seconds
  closeSync(output)
  project.cpuSeconds = cpuOfChildren() - cpuBefore

  const read = (name) => (existsSync(join(dir, name)) ? readFileSync(join(dir, name), 'utf8') : '')
  const fault = code === 0 ? missingWork(project, read) : `it ended with ${killedBy ?? `exit code ${code}`}`
  if (fault) throw new IncompleteRun(fault, { cause: read(OUTPUT_LOG).slice(-2000) })
  return measured
}

/** Seconds of processor time in the descendants that have been waited for. On a busy machine, it varies less than wall time. */
function cpuOfChildren() {
  if (!existsSync('/proc/self/stat')) return Number.NaN
  const [user, system] = readFileSync('/proc/self/stat', 'utf8').split(') ').at(-1).split(' ').slice(13)
  return (Number(user) + Number(system)) / 100
}

function missingWork({ runner, suite }, read) {
  const expected = testCount(suite)
  const passed = Number(runner.passed.exec(read(OUTPUT_LOG))?.[1] ?? 0)
  if (passed !== expected) return `it passed ${passed} of ${expected} tests`
  if (suite.wait) return missingAttempt(suite, read(ATTEMPT_LOG))
  if (!suite.scheduled) return undefined
  const reported = read(JUNIT_FILE).split('<testcase ').length - 1
  return reported === expected ? undefined : `its JUnit file holds ${reported} of ${expected} tests`
}

function missingAttempt(suite, log) {
  const attempts = [...log.matchAll(/^(\d+) (\d+)$/gm)].map(([, test, at]) => ({ test: Number(test), at: Number(at) }))
  for (let number = 1; number <= testCount(suite); number++) {
    const own = attempts.filter(({ test }) => test === number)
    const expected = failsOnce(suite, number) ? 2 : 1
    if (own.length !== expected) return `test ${number} made ${own.length} of ${expected} attempts`
    if (expected === 2 && own[1].at - own[0].at < suite.wait + suite.retryDelay - CLOCK_SLACK_MS) {
      return `test ${number} was retried before its delay of ${suite.retryDelay} ms was over`
    }
  }
  return undefined
}

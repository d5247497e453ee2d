// Starts workers and coordinators in a project. All of them write to the one trace.
import fs from 'node:fs'
import { currentTest } from 'staf'
import { until } from '../../support/project'

/** Short enough to save seconds, and long enough for a loaded machine. */
const TIMINGS = { redisHeartbeat: 200, lease: 2000, leaseGrace: 1200, announcement: 3000, missingRun: 2000 }

export function redisProcesses(site, url, env = {}) {
  site.write({ 'trace.log': '' })
  const shared = { STAF_TIMINGS: JSON.stringify(TIMINGS), TRACE_FILE: site.at('trace.log') }
  const options = (own) => ({ keepTrace: true, env: { ...shared, ...env, ...own } })

  function worker(args = [], { checkout = site, env = {} } = {}) {
    const started = checkout.start(['worker', '--redis', url, ...args], options(env))
    currentTest().onCleanup(() => {
      started.child.kill('SIGKILL')
      return started.done
    })
    const said = (pattern) => until(() => pattern.test(started.seen.output))
    return { ...started, pid: started.child.pid, said }
  }

  let runs = 0
  /** `result` has the JSON report too. */
  function coordinator(args = [], env = {}) {
    const file = `report-${++runs}.json`
    const started = site.start(['--redis', url, '--reporter', `json=${file}`, ...args], options(env))
    return { ...started, result: () => started.done.then((got) => site.withReport(got, file)) }
  }

  return {
    worker,
    coordinator,
    /** Lets through the tests that wait for `traced(line)`. */
    signal: (line) => fs.appendFileSync(site.at('trace.log'), `${line}\n`),
    traced: (line, times = 1) => until(() => site.trace().filter((each) => each === line).length >= times),
  }
}

/** Waits until Redis holds nothing but the marks of ended runs, and those expire. */
export function keysAreGone(client) {
  return until(async () => {
    const keys = await client.keys('*')
    const lifetimes = await Promise.all(keys.map((key) => client.pttl(key)))
    return keys.every((key, index) => key.endsWith(':run') && lifetimes[index] > 0)
  })
}

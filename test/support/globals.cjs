// Preloaded into every process of a test project, so that its files can record and await what happens.
const { appendFileSync, readFileSync } = require('node:fs')

const log = process.env.TRACE_FILE
const wait = setTimeout
const count = (line) =>
  readFileSync(log, 'utf8')
    .split('\n')
    .filter((each) => each === line).length

Object.assign(globalThis, {
  trace(...words) {
    appendFileSync(log, `${words.join(' ')}\n`)
  },
  sleep(milliseconds) {
    return new Promise((resolve) => wait(resolve, milliseconds))
  },
  /** Traces `line`, and says how many times it now stands in the trace. */
  nth(line) {
    globalThis.trace(line)
    return count(line)
  },
  /** Waits until some process has traced `line`: order without guessing at times. */
  async traced(line, times = 1) {
    while (count(line) < times) await globalThis.sleep(10)
  },
  /** Traces `+name`, waits a little, and traces `-name`. */
  async span(name, milliseconds = 40) {
    globalThis.trace(`+${name}`)
    await globalThis.sleep(milliseconds)
    globalThis.trace(`-${name}`)
  },
})

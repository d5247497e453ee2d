// The text of the generated test files. Every runner gets the same test bodies, in the frame that it expects.
import { failsOnce, numbersIn } from './workloads.mjs'

export const ATTEMPT_LOG = 'attempts.log'

/** Waiting tests log their own attempts, so the check on retries does not rest on what a runner says of itself. */
export function serviceSource(suite, { typed }) {
  const head = typed
    ? "import { appendFileSync } from 'node:fs'\n\nexport async function call(test: number, failsOnce: boolean) {"
    : "const { appendFileSync } = require('node:fs')\n\nexports.call = async (test, failsOnce) => {"
  return `${head}
  appendFileSync('${ATTEMPT_LOG}', test + ' ' + Date.now() + '\\n')
  await new Promise((resolve) => setTimeout(resolve, ${suite.wait}))
  if (!failsOnce || failed.has(test)) return test + 1
  failed.add(test)
  return -1
}

const failed = new Set()
`
}

function body(suite, number, { typed }) {
  const value = suite.wait ? `await call(${number}, ${failsOnce(suite, number)})` : `${number} + 1`
  return `const next${typed ? ': number' : ''} = ${value}\n    assert.equal(next, ${number + 1})`
}

const lines = (...all) => `${all.flat().filter(Boolean).join('\n')}\n`
const asyncIf = (suite) => (suite.wait ? 'async ' : '')
const imports = (suite) => [
  "import assert from 'node:assert/strict'",
  suite.wait && "import { call } from '../service'",
]

/** `group` is the call that opens the file's one group of tests, up to its callback. */
export function functionFile(suite, file, { head, group = `describe('group ${file}',`, test = 'it' }) {
  const tests = numbersIn(suite, file).map(
    (number) =>
      `  ${test}('adds ${number}', ${asyncIf(suite)}() => {\n    ${body(suite, number, { typed: true })}\n  })`,
  )
  return lines(imports(suite), head, `${group} () => {`, tests, '})')
}

export function classFile(suite, file) {
  const methods = numbersIn(suite, file).map((number) => {
    const code = body(suite, number, { typed: true })
    if (!suite.scheduled) return `  ${asyncIf(suite)}adds${number}() {\n    ${code}\n  }`
    const lock = number % 4 === 0 ? `  @lock('account-${number % 3}')\n` : ''
    const drop = number % suite.requeueEvery === 0 ? "if (t.attempt === 1) throw new Error('no connection')\n    " : ''
    return `${lock}  async adds${number}(${drop && '_: Provided, t: TestContext'}) {\n    ${drop}${code}\n  }`
  })
  const head = suite.scheduled && "import { lock, type Provided, type TestContext } from 'staf'"
  return lines(imports(suite), head, `export class Group${file}Test {`, methods, '}')
}

/** staf 1.x loads no TypeScript, and each of its methods returns the test's body. */
export function factoryFile(suite, file) {
  const methods = numbersIn(suite, file).map(
    (number) =>
      `  adds${number}() { return ${asyncIf(suite)}() => {\n    ${body(suite, number, { typed: false })}\n  } }`,
  )
  const head = ["const assert = require('node:assert/strict')", suite.wait && "const { call } = require('../service')"]
  return lines(head, `module.exports = class Group${file}Test {`, methods, '}')
}

// How each runner is set up, started and read. docs/performance.md gives the reason for each setting.
import { existsSync, readdirSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import * as browser from './browser.mjs'
import { classFile, factoryFile, functionFile } from './sources.mjs'
import { testsAtOnce } from './workloads.mjs'

export const PEERS = fileURLToPath(new URL('peers', import.meta.url))
export const JUNIT_FILE = 'reports/junit.xml'

const node = (...args) => [process.execPath, ...args]
const json = (value) => JSON.stringify(value, null, 2)
const workersFor = (suite) => suite.workers ?? suite.filesAtOnce ?? Math.min(suite.files, availableParallelism())

function stafConfig(suite) {
  const keys = [
    "testPath: 'test'",
    suite.wait && `threadCount: ${testsAtOnce(suite)}`,
    suite.retryDelay && `retries: { count: 1, delay: ${suite.retryDelay} }`,
    suite.workers && `workers: ${suite.workers}`,
    suite.scheduled && [
      'threadCount: 8',
      `reporters: ['console', ['junit', { file: '${JUNIT_FILE}' }]]`,
      "analyze(test, result, tests) {\n    if (result.status === 'broken' && result.attempt < 3) tests.push(test)\n  }",
    ],
  ]
  const text = keys.flat().filter(Boolean).join(',\n  ')
  return `import { defineConfig } from 'staf'\n\nexport default defineConfig({\n  ${text},\n})\n`
}

/** Bun's install script moves its binary out of the platform's package, and npm may or may not have run that script. */
function bunBinary() {
  const scope = join(PEERS, 'node_modules/@oven')
  const inPackages = readdirSync(scope).flatMap((name) =>
    ['bun', 'bun.exe'].map((bin) => join(scope, name, 'bin', bin)),
  )
  return inPackages.find(existsSync) ?? join(PEERS, 'node_modules/bun/bin/bun.exe')
}

/**
 * `packages` are linked from bench/peers. `passed` finds the number of passed tests in the runner's output.
 * `inBrowser` replaces keys for the browser workload.
 */
export const runners = {
  staf: {
    name: 'staf',
    packages: [],
    testFile: classFile,
    files: (suite) => ({ 'staf.config.ts': stafConfig(suite) }),
    command: () => node('node_modules/staf/dist/cli.js'),
    passed: /^(\d+) passed, 0 failed, 0 skipped/m,
    inBrowser: { testFile: browser.stafBrowserFile, files: () => ({ 'staf.config.ts': browser.stafBrowserConfig() }) },
  },
  mocha: {
    name: 'Mocha',
    packages: ['mocha', 'tsx'],
    testFile: (suite, file) => functionFile(suite, file, {}),
    files: () => ({ '.mocharc.json': json({ require: 'tsx/cjs', extension: ['ts'], reporter: 'dot' }) }),
    command: () => node('node_modules/mocha/bin/mocha.js'),
    passed: /^ +(\d+) passing/m,
  },
  vitest: {
    name: 'Vitest',
    packages: ['vitest'],
    testFile: (suite, file) => functionFile(suite, file, { head: "import { describe, it } from 'vitest'" }),
    files(suite) {
      const test = {
        dir: 'test',
        pool: 'threads',
        isolate: false,
        maxWorkers: workersFor(suite),
        reporters: ['dot'],
        experimental: { fsModuleCache: true },
        ...(suite.wait && { sequence: { concurrent: true }, maxConcurrency: suite.testsPerFile }),
        ...(suite.retryDelay && { retry: { count: 1, delay: suite.retryDelay } }),
      }
      return { 'vitest.config.mjs': `export default ${json({ test })}\n` }
    },
    command: () => node('node_modules/vitest/vitest.mjs', 'run'),
    passed: /^ +Tests +(\d+) passed/m,
  },
  jest: {
    name: 'Jest',
    packages: ['jest', '@swc/jest', '@swc/core'],
    testFile: (suite, file) =>
      functionFile(suite, file, {
        head:
          suite.retryDelay && `jest.retryTimes(1, { waitBeforeRetry: ${suite.retryDelay}, retryImmediately: true })`,
        test: suite.wait ? 'it.concurrent' : 'it',
      }),
    files: (suite) => ({
      'jest.config.json': json({
        transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2022' } }] },
        maxWorkers: workersFor(suite),
        maxConcurrency: suite.testsPerFile,
        reporters: ['summary'],
        watchman: false,
      }),
    }),
    command: () => node('node_modules/jest/bin/jest.js'),
    passed: /^Tests: +(\d+) passed/m,
  },
  playwright: {
    name: 'Playwright Test',
    packages: ['@playwright/test'],
    testFile: (suite, file) =>
      functionFile(suite, file, {
        head: "import { test } from '@playwright/test'",
        group: `test.describe('group ${file}',`,
        test: 'test',
      }),
    files: (suite) => ({
      'playwright.config.js': `module.exports = ${json({ testDir: 'test', workers: workersFor(suite), reporter: 'dot' })}\n`,
    }),
    command: () => node('node_modules/@playwright/test/cli.js', 'test'),
    passed: /^ +(\d+) passed/m,
    inBrowser: {
      testFile: browser.playwrightBrowserFile,
      files: (suite) => ({ 'playwright.config.js': browser.playwrightBrowserConfig(suite) }),
    },
  },
  unedited: {
    name: "staf on Playwright Test's suite",
    packages: ['@playwright/test'],
    testFile: browser.playwrightBrowserFile,
    files: (suite) => ({ 'playwright.config.js': browser.playwrightBrowserConfig(suite) }),
    command: () => node('node_modules/staf/dist/cli.js', '-c', 'playwright.config.js'),
    passed: /^(\d+) passed, 0 failed, 0 skipped/m,
  },
  bare: {
    name: 'playwright-core with no runner',
    packages: [],
    extension: 'js',
    testFile: browser.bareFile,
    files: () => ({ 'all.js': browser.bareScript() }),
    command: () => node('all.js'),
    passed: /^(\d+) passed/m,
  },
  node: {
    name: 'node:test',
    packages: ['tsx'],
    testFile: (suite, file) =>
      functionFile(suite, file, {
        head: "import { describe, it } from 'node:test'",
        group: suite.wait && `describe('group ${file}', { concurrency: ${suite.testsPerFile} },`,
      }),
    // `node --test` starts a process for each file, and Node 20 has no flag against that.
    files: () => ({
      'all.js': "for (const file of require('node:fs').readdirSync('test')) require('./test/' + file)\n",
    }),
    command(suite) {
      const start = suite.wait ? ['--test', `--test-concurrency=${suite.filesAtOnce}`, ...testFiles(suite)] : ['all.js']
      return node('--require', 'tsx/cjs', '--test-reporter=tap', ...start)
    },
    passed: /^# pass (\d+)/m,
  },
  bun: {
    name: 'Bun',
    packages: ['bun'],
    testFile: (suite, file) => functionFile(suite, file, { head: "import { describe, it } from 'bun:test'" }),
    files: () => ({}),
    command(suite) {
      const workers = [`--parallel=${suite.filesAtOnce}`, '--parallel-delay=0', '--no-isolate']
      const atOnce = suite.wait ? [...workers, '--concurrent', `--max-concurrency=${suite.testsPerFile}`] : []
      return [bunBinary(), 'test', '--dots', ...atOnce]
    },
    passed: /^ *(\d+) pass$/m,
  },
  staf1: {
    name: 'staf 1.x on JavaScript',
    packages: ['staf'],
    extension: 'js',
    testFile: factoryFile,
    files: (suite) => ({ 'test-config.js': `module.exports = ${json({ threadCount: testsAtOnce(suite) })}\n` }),
    command: () => node('node_modules/staf/cli.js', 'test-config.js'),
    passed: /Passed: +(\d+) tests/,
  },
}

export function testFiles(suite, extension = 'ts') {
  return Array.from({ length: suite.files }, (_, file) => `test/group-${file}.test.${extension}`)
}

// What the build emits: the name in dist/ and its source file.

/** Entries that need Node. Each becomes dist/NAME.js. */
export const nodeEntries = {
  expect: 'src/expect.ts',
  cli: 'src/cli/launch.ts',
  index: 'src/index.ts',
  'staf1-steps': 'src/run/staf1-steps.ts',
  'failure-text': 'src/report/failure-text.ts',
  playwright: 'src/playwright.ts',
  'import-hooks': 'src/load/import-hooks.ts',
  mock: 'src/mock.ts',
  worker: 'src/executors/worker-main.ts',
  watchdog: 'src/executors/watchdog-thread.ts',
  supervise: 'src/supervise.ts',
  supervisor: 'src/supervise/supervisor-main.ts',
}

/** Entries with no import from Node. Each becomes dist/NAME.js and dist/esm/NAME.mjs. */
export const portableEntries = {
  assert: 'src/assert.ts',
  portable: 'src/portable.ts',
  suite: 'src/suite.ts',
  standalone: 'src/standalone.ts',
}

/**
 * Packages compiled into dist/: a browser page needs no import map for them, and a run loads only the parts it uses.
 * They are dev dependencies, unless the published type declarations import them.
 */
export const bundledPackages = ['js-tokens', 'reflect-metadata/lite', 'valibot', 'get-tsconfig', 'resolve-pkg-maps']

// What the build emits: the name in dist/ and its source file.

/** Entries that need Node. Each becomes dist/NAME.js. */
export const nodeEntries = {
  expect: 'src/expect.ts',
  cli: 'src/tools/cli/launch.ts',
  index: 'src/index.ts',
  'staf1-steps': 'src/compat/staf1/staf1-steps.ts',
  disturbances: 'src/features/disturb/disturbances.ts',
  playwright: 'src/playwright.ts',
  'playwright-test': 'src/compat/playwright-test/package.ts',
  compile: 'src/core/load/compile/compile.ts',
  'import-hooks': 'src/core/load/import-hooks.ts',
  'import-format-hook': 'src/core/load/import-format-hook.ts',
  mock: 'src/mock.ts',
  node: 'src/node.ts',
  'signal-thread': 'src/tools/api/signal-thread.ts',
  'global-types': 'src/global-types.ts',
  'jest-api': 'src/compat/jest/api.ts',
  'vitest-api': 'src/compat/vitest/api.ts',
  'vitest-config': 'src/tools/cli/init/vitest-config.ts',
  worker: 'src/tools/cli/launch-worker.ts',
  watchdog: 'src/core/guard/watchdog-thread.ts',
  'history-client': 'src/features/history/postgres/client.ts',
  supervise: 'src/supervise.ts',
  supervisor: 'src/features/services/supervisor/main.ts',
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
 * They are dev dependencies, so the published type declarations must not import them.
 */
export const bundledPackages = [
  'js-tokens',
  'ast-v8-to-istanbul',
  'estree-walker',
  'reflect-metadata/lite',
  'valibot',
  'get-tsconfig',
  'resolve-pkg-maps',
  'pixelmatch',
  'pngjs',
  'fflate',
]

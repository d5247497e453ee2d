// `npm run test:windows`: runs a smoke set of the tests on Windows' Node. On Linux it does so under Wine.
// Arguments go to staf. If the first is no flag, they take the place of the smoke set.
import { spawnSync } from 'node:child_process'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'

process.chdir(join(dirname(fileURLToPath(import.meta.url)), '..'))

/** Tests that need no signal, link or other program, and so run on every system. */
const SMOKE_SET = [
  'test/base/os',
  'test/tools/api/progress.test.ts',
  'test/tools/api/node.test.ts::NodeApiTest::listsAndRunsWithEventsApartFromOutput',
  'test/compat/init.test.ts::InitForOtherRunnersTest::jest',
]

const given = process.argv.slice(2)
const args = given[0] === undefined || given[0].startsWith('-') ? [...SMOKE_SET, ...given] : given
const node = (...words) => spawnSync(process.execPath, words, { stdio: 'inherit' }).status === 0

try {
  if (!node('scripts/build.mjs', '--no-types')) process.exit(1)
  const passed =
    process.platform === 'linux' ? await (await import('./wine.mjs')).runUnderWine(args) : node('dist/cli.js', ...args)
  process.exit(passed ? 0 : 1)
} catch (error) {
  console.error(error.message)
  process.exit(1)
}

// `npm run test:verdicts -- [COUNT] [FIRST_SEED]`: plays many generated suites, of which `npm test` plays only a few.
import { spawnSync } from 'node:child_process'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'

process.chdir(join(dirname(fileURLToPath(import.meta.url)), '..'))

const [VERDICT_RUNS = '200', VERDICT_SEED = '1000'] = process.argv.slice(2)
const env = { ...process.env, VERDICT_RUNS, VERDICT_SEED }
const node = (...args) => spawnSync(process.execPath, args, { stdio: 'inherit', env }).status === 0
process.exit(
  node('scripts/build.mjs', '--no-types') && node('dist/cli.js', 'test/core/run/generated', '--quiet') ? 0 : 1,
)

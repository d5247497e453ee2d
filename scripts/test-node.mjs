// `npm run test:node -- 24`: runs `npm test` on that version of Node. Further arguments go to staf.
import { spawnSync } from 'node:child_process'
import { delimiter, dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { installFromCondaForge } from './conda-forge.mjs'

process.chdir(join(dirname(fileURLToPath(import.meta.url)), '..'))

const [version = '', ...stafArgs] = process.argv.slice(2)
if (!/^\d+(\.\d+){0,2}$/.test(version)) {
  console.error('Name a version of Node first, as in: npm run test:node -- 24')
  process.exit(2)
}

// The tests also start `node` and `npm` by name.
const bin = dirname(installFromCondaForge(`nodejs=${version}`, 'node', 'run npm test on that version of Node'))
process.env.PATH = `${bin}${delimiter}${process.env.PATH}`
const node = (...args) => spawnSync(join(bin, 'node'), args, { stdio: 'inherit' }).status === 0
process.exit(node('--version') && node('scripts/test.mjs', ...stafArgs) ? 0 : 1)

// `npm run test:node -- 24`: runs `npm test` on that version of Node. Further arguments go to staf.
import { spawnSync } from 'node:child_process'
import { delimiter, dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'

process.chdir(join(dirname(fileURLToPath(import.meta.url)), '..'))

const [version = '', ...stafArgs] = process.argv.slice(2)
if (!/^\d+(\.\d+){0,2}$/.test(version)) {
  console.error('Name a version of Node first, as in: npm run test:node -- 24')
  process.exit(2)
}

// The `node` package gets its binary from one of these in an install script, which npm may not run.
const isWindows = process.platform === 'win32'
const platform = `${isWindows ? 'win' : process.platform}-${process.arch}`
const name = platform === 'darwin-arm64' ? `node-bin-${platform}` : `node-${platform}`

const prefix = `node_modules/.cache/node-${version}`
const install = ['install', `${name}@${version}`, '--prefix', prefix, '--no-audit', '--no-fund', '--loglevel=error']
if (spawnSync('npm', install, { stdio: 'inherit', shell: isWindows }).status !== 0) {
  console.error(`Could not install ${name}@${version}.`)
  process.exit(1)
}

// The tests also start `node` and `npm` by name.
const bin = join(process.cwd(), prefix, 'node_modules', name, 'bin')
process.env.PATH = `${bin}${delimiter}${process.env.PATH}`
const node = (...args) => spawnSync(join(bin, 'node'), args, { stdio: 'inherit' }).status === 0
process.exit(node('--version') && node('scripts/test.mjs', ...stafArgs) ? 0 : 1)

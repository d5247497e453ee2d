// `npm test`: installs the real tools that the tests drive, builds, and runs the tests. Arguments go to staf.
import { spawnSync } from 'node:child_process'
import { readdirSync, statSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { findPostgres } from './postgres.mjs'
import { installSystemTools, isOnPath } from './system-packages.mjs'

process.chdir(join(dirname(fileURLToPath(import.meta.url)), '..'))

/** Debian's package for each command. */
const SYSTEM_TOOLS = {
  'redis-server': 'redis-server',
  'chromium-headless-shell': 'chromium-headless-shell',
  xmllint: 'libxml2-utils',
  dot: 'graphviz',
  ffmpeg: 'ffmpeg',
  tmux: 'tmux',
  openssl: 'openssl',
  initdb: 'postgresql',
}

const succeeds = (command, args, options) => spawnSync(command, args, { stdio: 'inherit', ...options }).status === 0

function installPackages() {
  const shell = process.platform === 'win32'
  const args = ['ci', '--prefix', 'test/peers', '--no-audit', '--no-fund', '--loglevel=error']
  const changedAt = (file) => statSync(`test/peers/${file}`, { throwIfNoEntry: false })?.mtimeMs ?? 0
  return (
    changedAt('node_modules/.package-lock.json') >= changedAt('package-lock.json') || succeeds('npm', args, { shell })
  )
}

const missingTools = installSystemTools(SYSTEM_TOOLS, (command) =>
  command === 'initdb' ? findPostgres() : isOnPath(command),
)
const missing = [...(installPackages() ? [] : ['the packages of test/peers']), ...missingTools]
if (missing.length > 0) {
  console.error(
    `Could not install ${missing.join(', ')}. ${process.env.CI ? 'CI skips nothing.' : 'The tests that need them are skipped.'}`,
  )
  if (process.env.CI) process.exit(1)
}

const node = (...args) => succeeds(process.execPath, args)
const outsideChecks = readdirSync('test/outside').map((name) => `test/outside/${name}`)
const passed =
  node('scripts/build.mjs') &&
  // staf runs its own tests, so first another runner proves that it can fail.
  node('--test', '--test-reporter=spec', ...outsideChecks) &&
  node('dist/cli.js', ...process.argv.slice(2))
process.exit(passed ? 0 : 1)

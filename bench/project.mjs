// Writes one runner's project for one suite, with everything that the runner stores kept inside it.
import { execSync } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { PEERS, runners, testFiles } from './runners.mjs'
import { serviceSource } from './sources.mjs'

export const REPO = fileURLToPath(new URL('..', import.meta.url))

const TSCONFIG = {
  compilerOptions: { target: 'es2022', module: 'nodenext', strict: true, esModuleInterop: true, skipLibCheck: true },
}

export function writeProject(dir, runnerId, suite) {
  const runner = { ...runners[runnerId], ...(suite.answersIn && runners[runnerId].inBrowser) }
  const { extension = 'ts' } = runner
  const files = {
    ...runner.files(suite),
    ...Object.fromEntries(testFiles(suite, extension).map((name, file) => [name, runner.testFile(suite, file)])),
    ...(suite.wait && { [`service.${extension}`]: serviceSource(suite, { typed: extension === 'ts' }) }),
  }
  return { dir, runner, suite, command: runner.command(suite), env: writeFiles(dir, runnerId, files) }
}

/** Adds the runner's packages, and returns the environment to start it in. */
export function writeFiles(dir, runnerId, own) {
  const files = { 'package.json': '{ "private": true }\n', 'tsconfig.json': JSON.stringify(TSCONFIG, null, 2), ...own }
  for (const folder of ['test', 'node_modules', '.tmp']) mkdirSync(join(dir, folder), { recursive: true })
  for (const [name, text] of Object.entries(files)) writeFileSync(join(dir, name), text)
  for (const name of runners[runnerId].packages)
    link(join(PEERS, 'node_modules', name), join(dir, 'node_modules', name))
  if (runnerId === 'staf' || runnerId === 'unedited') installStaf(join(dir, 'node_modules/staf'))
  return environment(join(dir, '.tmp'))
}

export function installPeers(packages) {
  const manifest = (dir) => JSON.parse(readFileSync(join(dir, 'package.json'), 'utf8'))
  const pinned = manifest(PEERS).dependencies
  const isInstalled = (name) => {
    const dir = join(PEERS, 'node_modules', name)
    return existsSync(dir) && manifest(dir).version === pinned[name]
  }
  if (packages.every(isInstalled)) return
  console.error('Installing the peers in bench/peers')
  execSync('npm ci --ignore-scripts --no-audit --no-fund', { cwd: PEERS, stdio: ['ignore', 2, 2] })
}

export function emptyCaches({ dir }) {
  const hidden = readdirSync(join(dir, 'node_modules')).filter((name) => name.startsWith('.'))
  for (const name of ['.tmp', '.staf', ...hidden.map((each) => join('node_modules', each))]) {
    rmSync(join(dir, name), { recursive: true, force: true })
  }
  mkdirSync(join(dir, '.tmp'))
}

/** A copy, since through a link staf would lie outside node_modules, where no user has it. */
function installStaf(target) {
  for (const name of ['package.json', 'dist']) {
    cpSync(join(REPO, name), join(target, name), { recursive: true, filter: (file) => !file.endsWith('.d.ts') })
  }
  link(join(REPO, 'node_modules'), join(target, 'node_modules'))
}

function link(target, place) {
  mkdirSync(dirname(place), { recursive: true })
  symlinkSync(target, place, 'junction')
}

/** Next to nothing is inherited: runners change their reporters and workers on seeing variables such as CI. */
function environment(tmp) {
  const { PATH, SystemRoot } = process.env
  const places = ['HOME', 'TMPDIR', 'TEMP', 'TMP'].map((name) => [name, tmp])
  return { PATH, SystemRoot, NO_COLOR: '1', DO_NOT_TRACK: '1', ...Object.fromEntries(places) }
}

// `npm run test:quick`: builds, and runs the test files that start no process. Arguments go to staf.
import { spawnSync } from 'node:child_process'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { resolveImport } from './source-files.mjs'

process.chdir(join(dirname(fileURLToPath(import.meta.url)), '..'))

/** Whether a test file, or a file of test/ that it imports, imports what starts processes. */
function startsProcesses(file, seen = new Set()) {
  if (seen.has(file) || !file.startsWith('test/') || !existsSync(file)) return false
  seen.add(file)
  const source = readFileSync(file, 'utf8')
  if (/'(node:child_process|playwright-core)'/.test(source)) return true
  const imports = [...source.matchAll(/^(?:import .*|\}) from '(\.[^']+)'$/gm)]
  return imports.some(([, specifier]) => startsProcesses(resolveImport(file, specifier), seen))
}

const files = readdirSync('test')
  .filter((folder) => folder !== 'peers' && folder !== 'vscode')
  .flatMap((folder) => readdirSync(`test/${folder}`, { recursive: true }).map((name) => `test/${folder}/${name}`))
  .map((file) => file.replaceAll('\\', '/'))
  .filter((file) => file.endsWith('.test.ts') && !file.includes('/given/') && !startsProcesses(file))

const node = (...args) => spawnSync(process.execPath, args, { stdio: 'inherit' }).status === 0
// These tests compute, so threads would not help them.
const args = [...files, '--workers', '2', '--threads', '1', ...process.argv.slice(2)]
process.exit(node('scripts/build.mjs', '--no-types') && node('dist/cli.js', ...args) ? 0 : 1)

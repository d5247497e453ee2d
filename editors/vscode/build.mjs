// `npm run vsix`: installs the extension's tools, checks its types, and builds editors/vscode/staf.vsix.
import { execSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { dirname } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'rolldown'

process.chdir(dirname(fileURLToPath(import.meta.url)))
const call = (command) => execSync(command, { stdio: 'inherit' })

if (!existsSync('node_modules/.package-lock.json'))
  call('npm ci --ignore-scripts --no-audit --no-fund --loglevel=error')
call('npx --no -- tsc')
await build({
  input: 'src/extension.ts',
  platform: 'node',
  external: ['vscode'],
  output: { file: 'dist/extension.js', format: 'cjs' },
})
call('npx --no -- vsce package --no-dependencies --allow-missing-repository --skip-license --out staf.vsix')

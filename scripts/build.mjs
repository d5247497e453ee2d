// Builds dist/: CommonJS for Node, ES modules for the entries that also run in a browser, and type declarations.
import { execFileSync } from 'node:child_process'
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, isAbsolute, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'rolldown'
import { pruneDeclarations } from './declarations.mjs'
import { bundledPackages, nodeEntries, portableEntries } from './entries.mjs'
import { licenceNotices } from './notices.mjs'

process.chdir(join(dirname(fileURLToPath(import.meta.url)), '..'))
rmSync('dist', { recursive: true, force: true })

const isPackage = (id) => !id.startsWith('.') && !id.startsWith('\0') && !isAbsolute(id)
const shared = {
  external: (id) => isPackage(id) && !bundledPackages.includes(id),
  transform: { target: 'node20.19' },
}

// `await import()` becomes a lazy `require`, so a run loads only the chunks that it uses.
const forNode = await build({
  ...shared,
  input: { ...portableEntries, ...nodeEntries },
  platform: 'node',
  output: {
    dir: 'dist',
    format: 'cjs',
    strict: true,
    dynamicImportInCjs: false,
    chunkFileNames: 'part-[name].js',
    // Every run needs nearly all of the model, and each file costs a read.
    codeSplitting: { groups: [{ name: 'model', test: /src[\\/]model[\\/]/ }] },
  },
})
const forBrowsers = await build({
  ...shared,
  input: portableEntries,
  platform: 'browser',
  output: { dir: 'dist/esm', format: 'esm', entryFileNames: '[name].mjs', chunkFileNames: 'part-[name].mjs' },
})
// The HTML reporter copies these two into each report.
const page = await build({
  input: 'src/report/html/page/main.ts',
  platform: 'browser',
  output: { file: 'dist/html-page.js', format: 'iife', minify: true },
})
const styles = readdirSync('src/report/html/page/style').sort()
writeFileSync('dist/html-page.css', styles.map((name) => readFileSync(`src/report/html/page/style/${name}`)).join(''))
writeFileSync('dist/THIRD-PARTY-NOTICES.txt', licenceNotices([forNode, forBrowsers, page]))
chmodSync('dist/cli.js', 0o755)

if (!process.argv.includes('--no-types')) {
  const compiler = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin/tsc')
  execFileSync(process.execPath, [compiler, '--emitDeclarationOnly'], { stdio: 'inherit' })
  pruneDeclarations()
  for (const [name, source] of Object.entries(portableEntries)) {
    writeFileSync(`dist/esm/${name}.d.mts`, `export * from '../types/${source.replace(/\.ts$/, '.js')}'\n`)
  }
}

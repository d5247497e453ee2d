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
import { findStartupModules, startupChunks } from './startup-chunks.mjs'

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
  plugins: [findStartupModules],
  output: {
    dir: 'dist',
    format: 'cjs',
    strict: true,
    sourcemap: process.argv.includes('--source-maps'),
    dynamicImportInCjs: false,
    exports: 'named',
    // Node gives an ES module `module.exports` as the default export, and here that must be `test`.
    footer: ({ isEntry, name }) =>
      isEntry && name.startsWith('playwright') ? 'module.exports = Object.assign(exports.default, exports)' : '',
    chunkFileNames: 'part-[name].js',
    codeSplitting: { groups: startupChunks },
    // Less text, at one byte a character, is quicker to read and to compare with the cache.
    comments: { jsdoc: false },
    charset: 'ascii',
  },
})
// js-tokens assigns its patterns as it loads. Marked pure, it stays out of a user's bundle that never calls it.
const asPure = (code) =>
  `export default /* @__PURE__ */ (() => {${code.slice(0, code.indexOf('export default'))}return jsTokens})()`
const forBrowsers = await build({
  ...shared,
  plugins: [{ name: 'pure-js-tokens', transform: { filter: { id: /js-tokens/ }, handler: asPure } }],
  input: portableEntries,
  platform: 'browser',
  output: { dir: 'dist/esm', format: 'esm', entryFileNames: '[name].mjs', chunkFileNames: 'part-[name].mjs' },
})
// The HTML reporter copies its script and style into each report, and `staf ui` into its page.
const reportStyles = readdirSync('src/report/formats/html/page/style')
  .sort()
  .map((name) => `src/report/formats/html/page/style/${name}`)
async function buildPage(name, input, styles) {
  writeFileSync(`dist/${name}.css`, styles.map((file) => readFileSync(file)).join(''))
  return build({ input, platform: 'browser', output: { file: `dist/${name}.js`, format: 'iife', minify: true } })
}
const pages = [
  await buildPage('html-page', 'src/report/formats/html/page/main.ts', reportStyles),
  await buildPage('ui-page', 'src/tools/ui/page/main.ts', [...reportStyles, 'src/tools/ui/page/style.css']),
]
writeFileSync('dist/THIRD-PARTY-NOTICES.txt', licenceNotices([forNode, forBrowsers, ...pages]))
chmodSync('dist/cli.js', 0o755)

if (!process.argv.includes('--no-types')) {
  const compiler = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin/tsc')
  execFileSync(process.execPath, [compiler, '--emitDeclarationOnly'], { stdio: 'inherit' })
  pruneDeclarations()
  for (const [name, source] of Object.entries(portableEntries)) {
    writeFileSync(`dist/esm/${name}.d.mts`, `export * from '../types/${source.replace(/\.ts$/, '.js')}'\n`)
  }
}

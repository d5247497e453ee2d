// Keeps only the type declarations that the package's entry points lead to.
import { appendFileSync, existsSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { portableEntries } from './entries.mjs'

const FOLDER = 'dist/types'
const AUGMENTS_CONFIG = /^declare module '[./]+config\/types'/m
const RELATIVE_IMPORT = /(?:from |import |import\()['"](\.[^'"]*)['"]/g

/** Features declare the types of their config keys by augmentation, which holds only in a file that is imported. */
function importAugmentations() {
  const augmenting = readdirSync(FOLDER, { recursive: true })
    .filter((name) => name.endsWith('.d.ts') && AUGMENTS_CONFIG.test(readFileSync(join(FOLDER, name), 'utf8')))
    .map((name) => `import '../${name.replaceAll('\\', '/').replace(/\.d\.ts$/, '')}';\n`)
  appendFileSync(join(FOLDER, 'config/types.d.ts'), augmenting.sort().join(''))
}

export function pruneDeclarations() {
  importAugmentations()
  const manifest = readFileSync('package.json', 'utf8')
  const needed = new Set([
    ...manifest.match(/dist\/types\/[^"]+/g).map((file) => join(file)),
    ...readFileSync('globals.d.ts', 'utf8')
      .match(/dist\/types\/[^']+/g)
      .map((file) => join(`${file}.d.ts`)),
    ...Object.values(portableEntries).map((source) => join(FOLDER, source.replace(/\.ts$/, '.d.ts'))),
  ])
  for (const file of needed) {
    for (const [, specifier] of readFileSync(file, 'utf8').matchAll(RELATIVE_IMPORT)) {
      const target = join(dirname(file), specifier)
      needed.add(existsSync(`${target}.d.ts`) ? `${target}.d.ts` : join(target, 'index.d.ts'))
    }
  }
  for (const name of readdirSync(FOLDER, { recursive: true })) {
    if (name.endsWith('.d.ts') && !needed.has(join(FOLDER, name))) rmSync(join(FOLDER, name))
  }
}

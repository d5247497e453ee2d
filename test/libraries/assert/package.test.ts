import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import vm from 'node:vm'
import { build } from 'esbuild'
import * as library from 'staf/assert'
import { project, repoRoot } from '../../support/project'

/** For a browser, so that an import from Node would fail the build. */
async function bundle(contents) {
  const stdin = { contents, resolveDir: repoRoot }
  const { outputFiles } = await build({
    stdin,
    bundle: true,
    minify: true,
    write: false,
    platform: 'browser',
    format: 'esm',
  })
  return outputFiles[0].text
}

export class AssertPackageTest {
  async oneGuardBundlesToLessThanAKilobyte() {
    const guards = Object.keys(library).filter((name) => /^is[A-Z]/.test(name) && name !== 'isSequence')
    for (const name of [...guards, 'assertString', 'assertDefined']) {
      const code = await bundle(`import { ${name} } from 'staf/assert'; globalThis.guard = ${name}`)
      assert.ok(code.length < 1000, `${name}: ${code.length} bytes`)
      assert.equal(vm.runInNewContext(`${code}; typeof guard`), 'function')
    }
  }

  async runsWithNothingFromNode() {
    const code = await bundle(`import { that } from 'staf/assert'; that({ a: [1] }).deepEqualTo({ a: [2] })`)
    assert.throws(() => vm.runInNewContext(code), { name: 'AssertionError', path: 'a[0]' })
  }

  async typesNarrowAndRefuse() {
    const compilerOptions = {
      strict: true,
      noUncheckedIndexedAccess: true,
      noEmit: true,
      target: 'es2023',
      module: 'preserve',
      types: ['node'],
      paths: { 'staf/assert': [path.join(repoRoot, 'src/assert.ts')] },
      skipLibCheck: true,
    }
    const site = project({
      'tsconfig.json': JSON.stringify({
        compilerOptions: { ...compilerOptions, typeRoots: [path.join(repoRoot, 'node_modules/@types')] },
      }),
      'types.ts': fs.readFileSync(path.join(__dirname, 'fixtures/types.ts')),
    })
    const { exit, output } = await site.staf([], { command: [path.join(repoRoot, 'node_modules/typescript/bin/tsc')] })
    assert.deepEqual({ exit, output }, { exit: 0, output: '' })
  }
}

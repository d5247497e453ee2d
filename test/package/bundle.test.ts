import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { repoRoot } from '../support/project'

export class BundleTest {
  // The bundler takes a module with no export for CommonJS, and then puts all that it imports behind such wrappers.
  async noModuleIsWrappedToLoadLazily() {
    const dist = join(repoRoot, 'dist')
    const scripts = readdirSync(dist, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.js'))
    assert.ok(scripts.includes('cli.js'))
    const wrapped = scripts.filter((name) => readFileSync(join(dist, name), 'utf8').includes('__esmMin'))
    assert.deepEqual(wrapped, [])
  }
}

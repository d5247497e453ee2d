import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { each } from 'staf'
import { project, repoRoot } from '../support/project'
import { typeCheck } from '../support/type-check'

export class TypesTest {
  @each([
    { type: 'commonjs', experimentalDecorators: true },
    { type: 'module', experimentalDecorators: false },
  ])
  async thePublicApiChecksInBothDialects({ type, experimentalDecorators }) {
    const folder = join(repoRoot, 'test/types')
    const files = Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name))]))
    const { 'registered.ts': registered, ...others } = files
    assert.equal(await typeCheck(others, { type, experimentalDecorators }), '')
    assert.equal(await typeCheck({ 'registered.ts': registered }, { type, experimentalDecorators }), '')
  }

  async whatInitWritesChecksAndItsTypesReachTheTest() {
    const { staf, read } = project({})
    await staf(['init'])
    const files = { 'staf.config.ts': read('staf.config.ts'), 'example.test.ts': read('e2e/example.test.ts') }
    const typo = files['example.test.ts'].replace('vars.baseUrl', 'vars.baseURL')
    assert.match(await typeCheck({ ...files, 'typo.test.ts': typo }), /^typo\.test\.ts.*'baseURL' does not exist.*\n$/)
  }
}

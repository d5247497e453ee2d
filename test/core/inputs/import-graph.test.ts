import assert from 'node:assert/strict'
import { relative } from 'node:path'
import { readImportGraph } from '../../../src/core/inputs/import-graph'
import { project } from '../../support/project'

export class ImportGraphTest {
  async followsEachFilesOwnPathsAndDependsOnItsTsconfig() {
    const paths = (target) => JSON.stringify({ compilerOptions: { paths: { '@x': [target] } } })
    const { dir, at } = project({
      'tsconfig.json': '{ "files": [], "references": [{ "path": "./tsconfig.spec.json" }] }',
      'tsconfig.spec.json': paths('./lib/index'),
      'test/a.test.ts': `import '@x'`,
      'lib/tsconfig.json': paths('./inner.ts'),
      'lib/index.ts': `import '@x'`,
      'lib/inner.ts': '',
    })
    const graph = await readImportGraph(dir, [at('test/a.test.ts')])
    const importsOf = (file) => graph.get(at(file)).imports.map((each) => relative(dir, each))
    assert.deepEqual(importsOf('test/a.test.ts'), [
      'lib/index.ts',
      'tsconfig.spec.json',
      'tsconfig.json',
      'package.json',
    ])
    assert.deepEqual(importsOf('lib/index.ts'), ['lib/inner.ts', 'lib/tsconfig.json', 'tsconfig.json', 'package.json'])
  }
}

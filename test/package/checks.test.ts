// The checks that `npm run lint` makes beside Biome's.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { project, repoRoot } from '../support/project'

const script = (name) => ({ command: [join(repoRoot, 'scripts', name)] })

export class ChecksTest {
  async theImportCheckNamesEachWrongImport() {
    const tree = project({
      'src/core/plan/a.ts': `import { b } from './b'\nimport 'node:fs'\nexport const lazy = () => import('../../tools/cli/main')`,
      'src/core/plan/b.ts': `import type { A } from './a'\nimport '../../base/model/test'`,
      'src/tools/cli/main.ts': `import 'node:fs'`,
      'src/base/model/test.ts': '',
      'src/unknown/c.ts': '',
      'src/core/run/d.ts': `import type { E } from '../../features/history/e'\nimport '../../compat/mocha/f'`,
      'src/features/history/e.ts': `import '../../core/plan/b'`,
      'src/compat/mocha/f.ts': '',
    })
    const { exit, stderr } = await tree.staf([tree.dir], script('check-imports.mjs'))
    assert.equal(exit, 1)
    assert.deepEqual(stderr.trim().split('\n').sort(), [
      'Import circle: src/core/plan/a.ts -> src/core/plan/b.ts -> src/core/plan/a.ts',
      'src/core/plan/a.ts imports ../../tools/cli/main, but core/plan may not import tools/cli.',
      'src/core/plan/a.ts imports node:fs, but core/plan also runs in browsers.',
      'src/core/run/d.ts imports ../../compat/mocha/f, but core/run may not import compat/mocha.',
      'src/core/run/d.ts imports ../../features/history/e, but core/run may not import features/history.',
      'src/unknown/c.ts: the folder unknown has no row in scripts/import-rules.mjs.',
    ])
  }

  async aPublicNameCanNeitherVanishNorAppearUnnoticed() {
    const kinds = [
      'config retries.budget',
      'event attemptEnded.result.errors.phase',
      'export staf defineConfig',
      'flag shard',
      'report tests.attempts.status',
    ]
    const listed = readFileSync(join(repoRoot, 'public-names.txt'), 'utf8').split('\n')
    const list = project({ 'names.txt': ['flag gone', ...listed.filter((name) => !kinds.includes(name))].join('\n') })
    const problems = async (...args) => {
      const { exit, stderr } = await list.staf([list.at('names.txt'), ...args], script('public-names.mjs'))
      assert.equal(exit, 1)
      return [...stderr.matchAll(/^"(.*)" is (public|new)/gm)].map(([, name, why]) => `${why}: ${name}`).sort()
    }
    assert.deepEqual(await problems(), [...kinds.map((name) => `new: ${name}`), 'public: flag gone'])
    assert.deepEqual(await problems('--add'), ['public: flag gone'])
  }
}

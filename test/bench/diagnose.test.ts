import assert from 'node:assert/strict'
import path from 'node:path'
import { project, repoRoot } from '../support/project'

const command = [path.join(repoRoot, 'bench/diagnose.mjs')]

export class DiagnoseBenchmarkTest {
  async measuresASuiteAndMissesItsTargetsOnAWrongVerdict() {
    const folder = project({})
    const args = ['--only', '0', '--results', 'results.ndjson']
    const got = await folder.staf(args, { command })
    assert.equal(got.exit, 0)
    assert.match(got.stdout, /^\| one polluter \| 1 \| 1 \| 0 \|/m)

    const wrong = { ...JSON.parse(folder.read('results.ndjson')), isRight: false, namesInnocent: true }
    folder.write({ 'results.ndjson': JSON.stringify(wrong) })
    const again = await folder.staf(args, { command })
    assert.deepEqual([again.exit, again.stdout.match(/MISSED/g).length], [1, 2])
  }
}

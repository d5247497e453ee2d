import assert from 'node:assert/strict'
import { withoutEvalFlags } from '../../../src/base/os/environment'

export class NodeFlagsTest {
  async aChildGetsTheFlagsButNotTheScriptOfItsParent() {
    const flags = ['--no-warnings', '-e', 'require("staf/cli")', '-r', 'setup.js', '--eval=1', '-p', '2']
    assert.deepEqual(withoutEvalFlags(flags), ['--no-warnings', '-r', 'setup.js'])
  }
}

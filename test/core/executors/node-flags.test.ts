import assert from 'node:assert/strict'
import { withoutScript } from '../../../src/base/os/node-flags'

export class NodeFlagsTest {
  async aChildGetsTheFlagsButNotTheScriptOfItsParent() {
    const flags = ['--no-warnings', '-e', 'require("staf/cli")', '-r', 'setup.js', '--eval=1', '-p', '2']
    assert.deepEqual(withoutScript(flags), ['--no-warnings', '-r', 'setup.js'])
  }
}

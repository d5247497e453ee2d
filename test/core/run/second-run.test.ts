import assert from 'node:assert/strict'
import { project } from '../../support/project'

const SCRIPT = `const fs = require('node:fs'), { run } = require('staf'), shared = require('./door.cjs')
  const twice = async (testPath, edit) => { const first = await run({ testPath }); edit(); trace(testPath, first, await run({ testPath })) }
  const setTo = (file, text) => () => fs.writeFileSync(file, text)
  ;(async () => {
    await twice('helper', setTo('price.ts', 'export const price = 2'))
    await twice('declared', () => { shared.isOpen = false })
    await twice('esm', setTo('stock.mts', 'export const stock = 0'))
  })()`

export class SecondRunTest {
  async neverPassesOnCodeThatAnEarlierRunLoaded() {
    const { trace, stderr } = await project({
      'twice.cjs': SCRIPT,
      'door.cjs': 'exports.isOpen = true',
      'price.ts': 'export const price = 1',
      'stock.mts': 'export const stock = 1',
      'helper/a.test.ts': `import { price } from '../price'; export class A { a() { if (price !== 1) throw new Error('no') } }`,
      'declared/a.test.ts': `import { it } from 'staf/suite'; import { isOpen } from '../door.cjs'
        export class A { a() {} }
        it('opens', () => { if (!isOpen) throw new Error('shut') })`,
      'esm/a.test.mts': `import { stock } from '../stock.mts'; export class A { a() { if (!stock) throw new Error('no') } }`,
    }).staf([], { command: ['twice.cjs'] })
    assert.deepEqual(trace, ['helper 0 1', 'declared 0 1', 'esm 0 2'])
    assert.match(stderr, /stock\.mts has changed since this process loaded it/)
  }
}

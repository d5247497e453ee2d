import assert from 'node:assert/strict'
import path from 'node:path'
import fc from 'fast-check'
import { SecretCodec } from '../../../src/base/values/secrets/codec'
import { changesBetween, deserialize, serialize } from '../../../src/core/executors/remote/serialize'
import { readAddress } from '../../../src/features/redis/transport/address'
import { moveStack } from '../../../src/features/redis/transport/result-transfer'

const overTheWire = (value) => JSON.parse(JSON.stringify(value))

const { tree } = fc.letrec((tie) => ({
  tree: fc.dictionary(fc.constantFrom('a', 'b', 'c'), tie('value'), { noNullPrototype: true }),
  value: fc.oneof({ maxDepth: 3 }, fc.constantFrom(0, 1, null, 'text', [1]), tie('tree')),
}))

export class SerializationTest {
  async aRedactedSecretIsAbsentAndComesBackInTheFormThatItHad() {
    const secret = fc.string({ minLength: 1 }).map((text) => `S3CR3T${text}`)
    const property = fc.property(secret, fc.string(), (value, noise) => {
      const codec = new SecretCodec([['KEY', value]])
      const message = {
        stdout: noise + value,
        data: { [value]: [encodeURIComponent(value)], type: JSON.stringify(value) },
      }
      const redacted = overTheWire(codec.redact(message))
      assert.doesNotMatch(JSON.stringify(redacted), /S3CR3T/)
      assert.deepEqual(codec.restore(redacted), message)
    })
    fc.assert(property, { seed: 5 })
  }

  async aSecretThatOneSideLacksIsNamedAndChangesNoStatus() {
    const missing: string[] = []
    const redacted = new SecretCodec([['KEY', 'ed']]).redact({ kind: 'ended', status: 'failed', stdout: 'red' })
    const opened = new SecretCodec([]).restore(redacted, (name) => missing.push(name))
    assert.deepEqual([opened, missing], [{ kind: 'ended', status: 'failed', stdout: 'r[secret KEY]' }, ['KEY']])
  }

  async changesToVarsAreAppliedAndTheWorkerKeepsTheRest() {
    const property = fc.property(tree, tree, (before: any, after: any) => {
      const [was, is] = [before, after].map((nested) => serialize({ nested, password: 'of the coordinator' }))
      const changes = overTheWire(changesBetween(was, is))
      const own = { nested: overTheWire(before), password: 'of the worker', extra: 1 }
      deserialize(own, changes, 'vars')
      assert.deepEqual(own, { nested: after, password: 'of the worker', extra: 1 })
      assert.doesNotMatch(JSON.stringify(changes), /coordinator/)
    })
    fc.assert(property, { seed: 5 })
  }

  async framesFromAnotherSystemPointAtThisCheckout() {
    const stack = (one, two) =>
      `Error: C:\\a b\\x.ts\n    at A.run (${one}:1:2)\n    at async ${two}:3:4\n    at C:\\a bc\\y.ts:5:6`
    const cause = { name: '', message: '', stack: stack('C:\\a b\\e2e\\x.ts', 'file:///C:/a%20b/my%20page.mjs') }
    moveStack({ name: '', message: '', stack: '', cause }, 'C:\\a b', '/suite')
    assert.equal(cause.stack, stack(path.join('/suite', 'e2e/x.ts'), path.join('/suite', 'my page.mjs')))
  }

  async anAddressIsReadWholeAndShownWithoutItsCredentials() {
    assert.deepEqual(readAddress('rediss://me:p%40ss@cache.test:7000/3'), {
      options: {
        host: 'cache.test',
        port: 7000,
        db: 3,
        username: 'me',
        password: 'p@ss',
        tls: { servername: 'cache.test' },
      },
      shown: 'rediss://***@cache.test:7000/3',
    })
    assert.deepEqual(readAddress('redis://[::1]').options, { host: '::1', port: 6379, db: 0 })
    for (const text of [
      '',
      'localhost:6379',
      'http://hunter2@h',
      'redis://h?password=hunter2',
      'redis://:hunter2%@h',
    ]) {
      assert.throws(
        () => readAddress(text),
        ({ message }) => message.startsWith('--redis: ') && !message.includes('hunter2'),
      )
    }
  }
}

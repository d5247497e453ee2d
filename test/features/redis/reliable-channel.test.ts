import assert from 'node:assert/strict'
import fc from 'fast-check'
import { KeyPair } from '../../../src/features/redis/transport/cipher'
import { MAX_UNCONFIRMED_LENGTH, ReliableChannel } from '../../../src/features/redis/transport/reliable-channel'

const side = fc.constantFrom(0, 1)
const step = fc.record({
  act: fc.constantFrom('send', 'send', 'tick', 'deliver', 'deliver', 'duplicate', 'lose', 'refuse'),
  side,
  pick: fc.nat(),
})
const settle = () => new Promise((resolve) => setImmediate(resolve))

/** Two ends, and the packets on their way to each. */
function channelPair(keys?: KeyPair[]) {
  const ends = [0, 1].map((index) => {
    const end = { inbox: [] as any[], sent: [] as unknown[], got: [] as unknown[], refuses: false }
    const post = async (packet) => {
      if (end.refuses) throw new Error('OOM')
      ends[1 - index].inbox.push(structuredClone(packet))
    }
    const channel = new ReliableChannel<unknown, unknown>(
      post,
      (message) => end.got.push(message),
      {
        nextTurn: async () => {},
        sleep: async () => {},
      },
      keys?.[index].cipherFor(keys[1 - index].publicKey),
    )
    return Object.assign(end, { channel })
  })
  return ends
}

export class ReliableChannelTest {
  async deliversEachMessageOnceAndInOrderWhateverHappensToPackets() {
    const property = fc.asyncProperty(fc.array(step, { maxLength: 80, size: 'max' }), async (steps) => {
      const ends = channelPair()
      for (const { act, side, pick } of steps) {
        const end = ends[side]
        const index = pick % end.inbox.length
        if (act === 'send') end.channel.send(end.sent.push(end.sent.length) - 1)
        else if (act === 'tick') end.channel.tick()
        else if (act === 'refuse') end.refuses = !end.refuses
        else if (end.inbox.length > 0) {
          if (act !== 'lose') end.channel.receive(end.inbox[index])
          if (act !== 'duplicate') end.inbox.splice(index, 1)
        }
        if (pick % 3) await settle()
      }
      let packets = 0
      for (let tick = 0; tick < 80; tick++) {
        for (const end of ends) {
          end.refuses = false
          if (tick >= 40) packets += end.inbox.length
          for (const packet of end.inbox.splice(0)) end.channel.receive(packet)
          end.channel.tick()
        }
        await settle()
      }
      assert.deepEqual([ends[0].got, ends[1].got], [ends[1].sent, ends[0].sent])
      assert.equal(packets, 0, 'an idle channel sends nothing')
    })
    await fc.assert(property, { seed: 5, numRuns: 60 })
  }

  async spreadsALongMessageOverBatchesEncryptsThemAndWaitsForConfirmations() {
    const [sender, receiver] = channelPair([new KeyPair(), new KeyPair()])
    const messages = ['a😀'.repeat(400_000), 'short']
    for (const message of messages) sender.channel.send(message)
    while (receiver.got.length < messages.length) {
      await settle()
      const inFlight = receiver.inbox.map(({ batch }) => batch.text).join('')
      assert.ok(inFlight.length > 0 && inFlight.length < 2 * MAX_UNCONFIRMED_LENGTH && !inFlight.includes('😀'))
      for (const end of [receiver, sender]) for (const packet of end.inbox.splice(0)) end.channel.receive(packet)
    }
    assert.deepEqual(receiver.got, messages)
  }
}

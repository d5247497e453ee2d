import assert from 'node:assert/strict'
import fc from 'fast-check'
import { Link } from '../../src/executors/redis/link'

const side = fc.constantFrom(0, 1)
const step = fc.record({
  act: fc.constantFrom('send', 'send', 'beat', 'deliver', 'deliver', 'duplicate', 'lose', 'refuse'),
  side,
  pick: fc.nat(),
})
const settle = () => new Promise((resolve) => setImmediate(resolve))

/** Two ends, and the packets on their way to each. */
function line() {
  const ends = [0, 1].map((index) => {
    const end = { inbox: [] as any[], sent: [] as number[], got: [] as number[], refuses: false }
    const post = async (packet) => {
      if (end.refuses) throw new Error('OOM')
      ends[1 - index].inbox.push(structuredClone(packet))
    }
    const link = new Link<number, number>(post, (message) => end.got.push(message), {
      nextTurn: async () => {},
      sleep: async () => {},
    })
    return Object.assign(end, { link })
  })
  return ends
}

export class LinkTest {
  async deliversEachMessageOnceAndInOrderWhateverHappensToPackets() {
    const property = fc.asyncProperty(fc.array(step, { maxLength: 80, size: 'max' }), async (steps) => {
      const ends = line()
      for (const { act, side, pick } of steps) {
        const end = ends[side]
        const index = pick % end.inbox.length
        if (act === 'send') end.link.send(end.sent.push(end.sent.length) - 1)
        else if (act === 'beat') end.link.beat()
        else if (act === 'refuse') end.refuses = !end.refuses
        else if (end.inbox.length > 0) {
          if (act !== 'lose') end.link.receive(end.inbox[index])
          if (act !== 'duplicate') end.inbox.splice(index, 1)
        }
        if (pick % 3) await settle()
      }
      let packets = 0
      for (let beat = 0; beat < 80; beat++) {
        for (const end of ends) {
          end.refuses = false
          if (beat >= 40) packets += end.inbox.length
          for (const packet of end.inbox.splice(0)) end.link.receive(packet)
          end.link.beat()
        }
        await settle()
      }
      assert.deepEqual([ends[0].got, ends[1].got], [ends[1].sent, ends[0].sent])
      assert.equal(packets, 0, 'a line with nothing to say falls quiet')
    })
    await fc.assert(property, { seed: 5, numRuns: 60 })
  }
}

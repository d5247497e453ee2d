import assert from 'node:assert/strict'
import { each } from 'staf'
import { chanceOfDifference, intervalOf } from '../../../src/features/history/statistics'
import { diagnosisOf } from '../../../src/tools/diagnose/diagnosis'
import { Stopped } from '../../../src/tools/diagnose/experiments'
import { search } from '../../../src/tools/diagnose/search'
import { Turns } from '../../../src/tools/diagnose/turns'
import { searchPlanOf, simulate } from './simulation'

const many = (count, suite) => Promise.all(Array.from({ length: count }, (_, seed) => simulate(seed * 7919, suite)))
const plan = searchPlanOf(Array.from({ length: 20 }, (_, index) => `t${index}`))

export class SearchTest {
  @each([
    { label: 'a polluter', cause: 'order' },
    { label: 'a polluter that shows half the time', cause: 'order', shows: 0.5 },
    { label: 'a polluter amid flakes', cause: 'order', background: 0.1 },
    { label: 'half the time, amid flakes', cause: 'order', shows: 0.5, background: 0.05 },
    { label: 'two polluters', cause: 'order', culprits: 2, background: 0.05 },
    { label: 'two polluters among slow tests', cause: 'order', culprits: 2, isSlow: true },
    { label: 'three polluters', cause: 'order', culprits: 3 },
    { label: 'an overlap', cause: 'concurrency', shows: 0.5, background: 0.05 },
    { label: 'two overlaps', cause: 'concurrency', culprits: 2 },
    { label: 'a need', cause: 'needs', background: 0.1 },
    { label: 'two needs', cause: 'needs', culprits: 2 },
    { label: 'a rare flake', cause: 'alone', background: 0.1 },
    { label: 'a frequent flake', cause: 'alone', background: 0.5 },
    { label: 'a flake that seldom passes', cause: 'alone', background: 0.9 },
    { label: 'a bug', cause: 'always' },
    { label: 'nothing', cause: 'unknown' },
  ])
  async findsThePlantedCause(suite) {
    const results = await many(100, suite)
    assert.ok(results.filter(({ isRight }) => isRight).length >= 95)
    assert.ok(results.filter(({ namesInnocent }) => namesInnocent).length <= 1)
  }

  async findsOnePolluterAmong500InUnder30ExperimentsAndRunsFewerTestsIfTheyAreSlow() {
    const [quick, slow] = [
      await many(60, { cause: 'order', size: 500 }),
      await many(60, { cause: 'order', size: 500, isSlow: true }),
    ]
    for (const { isRight, experiments } of [...quick, ...slow]) assert.ok(isRight && experiments < 30, `${experiments}`)
    const testsRun = (results) => results.reduce((sum, each) => sum + each.testsRun, 0)
    assert.ok(testsRun(slow) * 2 < testsRun(quick))
  }

  async blamesNoTestForAFailureThatComesInTurn() {
    for (let period = 2; period <= 7; period++) {
      for (let phase = 0; phase < period; phase++) {
        let run = phase
        const { verdict } = await search(plan, async () => (++run % period === 0 ? 'failed' : 'passed'))
        assert.deepEqual(verdict, { cause: 'alone' }, `every ${period}, from ${phase}`)
      }
    }
  }

  async countsNoFailureWithAnotherCause() {
    const { verdict } = await search(plan, async ({ others }) => (others.includes('t3') ? 'failedOtherwise' : 'passed'))
    assert.deepEqual(verdict, { cause: 'unknown', reason: 'notReproduced' })
  }

  async namesNoTestWhenStateOutlivesTheProcess() {
    let isSpoiled = false
    const { verdict } = await search(plan, async ({ others }) => {
      isSpoiled ||= others.includes('t3')
      return isSpoiled ? 'failed' : 'passed'
    })
    assert.deepEqual(verdict, { cause: 'unknown', reason: 'changed' })
  }

  async namesNoTestIfItIsStoppedBeforeTheProof() {
    const stoppedAfter = (budget) => {
      let left = budget
      return search(plan, async ({ others }) => {
        if (left-- === 0) throw new Stopped()
        return others.includes('t3') ? 'failed' : 'passed'
      })
    }
    const needed = (await stoppedAfter(Infinity)).log.entries.length
    for (let budget = 0; budget < needed; budget++)
      assert.deepEqual((await stoppedAfter(budget)).verdict, { cause: 'unknown', reason: 'stopped' })
  }

  async hasTheKnownValuesOfItsStatistics() {
    // Fisher's own example, of the eight cups of tea.
    assert.equal(Math.round(70 * chanceOfDifference({ hits: 3, runs: 4 }, { hits: 1, runs: 4 })), 17)
    assert.equal(Math.round(1 / chanceOfDifference({ hits: 6, runs: 6 }, { hits: 0, runs: 6 })), 924)
    assert.deepEqual(
      intervalOf({ hits: 5, runs: 10 }).map((end) => end.toFixed(3)),
      ['0.237', '0.763'],
    )
  }

  async makesAlwaysSurerOnlyAfterTheOtherSearches() {
    const order: string[] = []
    const turns = new Turns(Infinity, () => 0)
    const searchOf = (name, fails) =>
      turns.take(({ pause, yieldTurn }) => {
        const run = async (experiment) => {
          await pause()
          order.push(name)
          return fails(experiment) ? 'failed' : 'passed'
        }
        return search(plan, run, yieldTurn)
      })
    const found = await Promise.all([searchOf('a', () => true), searchOf('b', ({ others }) => others.includes('t3'))])
    assert.deepEqual(
      found.map(({ verdict }) => verdict.cause),
      ['always', 'order'],
    )
    assert.match(order.join(''), /^a{14}b+a{31}$/)
  }

  async givesItsBestLeadAsEvidenceWhenItIsStopped() {
    let left = 16
    const finding = await search(plan, async ({ others }) => {
      if (left-- === 0) throw new Stopped()
      return others.includes('t3') ? 'failed' : 'passed'
    })
    const runner = { argumentsOf: () => [] }
    const { cause, others, evidence } = diagnosisOf({ ...finding, plan, runner, target: { id: 'victim' } } as any)
    assert.deepEqual([cause, others], ['unknown', []])
    assert.match(evidence.join('\n'), /A lead that is not proved: after t3, it failed in (\d) of \1 runs/)
  }

  async aLongSearchGivesWayToTheOthers() {
    const order: string[] = []
    const turns = new Turns(3, () => order.length)
    const searchOf = (name, experiments) =>
      turns.take(async ({ pause }) => {
        for (let run = 0; run < experiments; run++) await pause().then(() => order.push(name))
      })
    await Promise.all([searchOf('a', 7), searchOf('b', 2), searchOf('c', 4)])
    assert.equal(order.join(''), 'aaabbcccaaaca')
  }
}

// A suite that exists only as a function from an experiment to its result.
import { search } from '../../../src/tools/diagnose/search'

export function seeded(seed) {
  let state = seed
  return () => {
    state = (state + 0x9e3779b9) | 0
    const first = Math.imul(state ^ (state >>> 16), 0x85ebca6b)
    const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35)
    return ((second ^ (second >>> 16)) >>> 0) / 2 ** 32
  }
}

/** `culprits` of the `size` tests together bring `cause` about, at the rate `shows`. `background` is its own flake rate. */
export async function simulate(seed, { cause, size = 60, culprits = 1, shows = 1, background = 0, isSlow = false }) {
  const random = seeded(seed)
  const ids = Array.from({ length: size }, (_, index) => `t${index}`)
  const overlapping = ids.slice(-6)
  const pool = [...(cause === 'concurrency' ? overlapping : ids)]
  const planted = ['order', 'needs', 'concurrency'].includes(cause)
    ? Array.from({ length: culprits }, () => pool.splice(random() * pool.length, 1)[0])
    : []
  let testsRun = 0
  const { verdict, log } = await search(searchPlanOf(ids, overlapping, isSlow), async ({ kind, others }) => {
    testsRun += others.length + 1
    const isPresent = planted.length > 0 && planted.every((id) => others.includes(id))
    const acts = isPresent && (kind === 'beside') === (cause === 'concurrency') && random() < shows
    const fails = cause === 'always' || (cause === 'needs' ? !acts : acts) || random() < background
    return fails ? 'failed' : 'passed'
  })
  const named = 'proof' in verdict ? verdict.proof.experiment.others : []
  return {
    cause: verdict.cause,
    isRight: verdict.cause === cause && named.toSorted().join() === planted.toSorted().join(),
    namesInnocent: named.some((id) => !planted.includes(id)),
    experiments: log.entries.length,
    testsRun,
  }
}

export function searchPlanOf(before, overlapping = [], isSlow = false) {
  const group = (experiment) => ({ experiment, description: '', isUnlikely: false, isSlow })
  const after = group({ kind: 'after', others: before })
  const beside = group({ kind: 'beside', others: overlapping, timing: 'recorded' })
  return {
    harmful: overlapping.length > 0 ? [after, beside] : [after],
    helpful: [after],
    hasPassed: false,
    siblingOf: () => undefined,
  }
}

// Generates suites in which one test fails for a planted cause, for the benchmark of staf diagnose.
import { createHash } from 'node:crypto'

const TESTS_PER_FILE = 25

/** `shows` is how often the conflict has its effect, and `own` how often the test fails by itself. */
const KINDS = [
  { kind: 'one polluter', cause: 'order', culprits: 1, sizes: [30, 60, 120, 250, 500, 500, 500, 500] },
  { kind: 'one polluter, half the time', cause: 'order', culprits: 1, shows: 0.5, sizes: [30, 60, 120, 250] },
  { kind: 'one polluter, 10% own flakes', cause: 'order', culprits: 1, own: 0.1, sizes: [30, 60, 120] },
  { kind: 'two polluters together', cause: 'order', culprits: 2, sizes: [30, 60, 120, 250] },
  { kind: 'overlap', cause: 'concurrency', culprits: 1, sizes: [30, 60, 120, 250, 500] },
  { kind: 'overlap, half the time', cause: 'concurrency', culprits: 1, shows: 0.5, sizes: [30, 60, 120, 250] },
  { kind: 'needs another test', cause: 'needs', culprits: 1, sizes: [30, 60, 120, 250, 500] },
  { kind: 'fails on its own, 30%', cause: 'alone', own: 0.3, sizes: [30, 60, 120, 250] },
  { kind: 'always fails', cause: 'always', own: 1, sizes: [30, 120, 500] },
  { kind: 'failed once, never again', cause: 'unknown', sizes: [30] },
]

const RUN_STYLES = {
  order: [[], ['--shuffle'], ['--threads=4'], ['--shuffle', '--workers=2']],
  concurrency: [['--threads=4'], ['--threads=8']],
  needs: [['--shuffle'], ['--shard=1/2'], ['--shuffle', '--threads=4']],
}

export const suites = KINDS.flatMap(({ sizes, ...kind }) =>
  sizes.map((size, index) => {
    const styles = RUN_STYLES[kind.cause] ?? RUN_STYLES.order
    // A polluter among 500 has all 499 other tests as candidates only in a plain run that ends with its victim.
    const isLast = kind.cause === 'order' && size === 500
    return { culprits: 0, shows: 1, own: 0, ...kind, size, isLast, args: isLast ? [] : styles[index % styles.length] }
  }),
).map((suite, seed) => ({ ...suite, seed }))

const luck = (...words) => createHash('sha256').update(words.join(' ')).digest().readUInt32BE() / 2 ** 32

/** Gives the files, the id of the failing test and those of the culprits. Each `variant` plants them elsewhere. */
export function generate({ seed, size, cause, culprits, shows, own, isLast }, variant) {
  const pick = (what, below) => Math.floor(luck(seed, variant, what) * below)
  const victim = isLast ? size - 1 : size - 1 - pick('victim', size / 2)
  const guilty = new Set(cause === 'concurrency' ? [victim - 1 - pick('neighbour', 2)] : [])
  for (let draw = 0; guilty.size < culprits; draw++) guilty.add(pick(draw, victim))

  const condition = {
    order: `state.marks === ${culprits} && chance('shows') < ${shows}`,
    concurrency: `state.isBusy && chance('shows') < ${shows}`,
    needs: 'state.marks === 0',
    unknown: 'process.env.OUTAGE',
  }[cause]
  const bodyOf = (index) => {
    const wait = cause === 'concurrency' ? 'await sleep(40); ' : ''
    if (index === victim)
      return `${wait}if ((${condition ?? false}) || chance('own') < ${own}) throw new Error('wrong total')`
    if (!guilty.has(index))
      return cause === 'concurrency' && Math.abs(index - victim) < 8 ? 'await sleep(5)' : `state.seen.push(${index})`
    return cause === 'concurrency' ? 'state.isBusy = true; await sleep(200); state.isBusy = false' : 'state.marks++'
  }
  const partOf = (index) => String(Math.floor(index / TESTS_PER_FILE)).padStart(2, '0')
  const idOf = (index) => `test/part${partOf(index)}.test.ts::Part${partOf(index)}::t${index}`

  const files = { 'package.json': '{ "private": true }\n', 'state.ts': stateSource(seed) }
  for (let first = 0; first < size; first += TESTS_PER_FILE) {
    const indexes = Array.from({ length: Math.min(TESTS_PER_FILE, size - first) }, (_, index) => first + index)
    const methods = indexes.map((index) => `  async t${index}() { ${bodyOf(index)} }\n`).join('')
    files[`test/part${partOf(first)}.test.ts`] =
      `import { chance, sleep, state } from '../state'\nexport class Part${partOf(first)} {\n${methods}}\n`
  }
  return { files, victim: idOf(victim), culprits: [...guilty].map(idOf) }
}

/** `chance` is seeded, and goes on from one process to the next through the length of a file. */
function stateSource(seed) {
  return `import { createHash } from 'node:crypto'
import { appendFileSync, statSync } from 'node:fs'
export { setTimeout as sleep } from 'node:timers/promises'
export const state = { marks: 0, isBusy: false, seen: [] as number[] }
export function chance(what: string): number {
  appendFileSync('draws', '.')
  return createHash('sha256').update(\`${seed} \${what} \${statSync('draws').size}\`).digest().readUInt32BE() / 2 ** 32
}
`
}

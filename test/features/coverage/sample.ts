// A module whose coverage is known. A line that holds a statement ends with how often it runs.

export const SAMPLE = `import type { Stats } from 'node:fs'

/** Prices, in € 🙂 */
export interface Item {
  price: number
}

export function grade(n: number): string {
  if (n < 0) { // 3
    throw new Error('negative') // 0
  }
  if (n < 10) return 'small' // 3
  return 'large' // 0
}

export function unused(stats?: Stats) {
  const size = stats?.size // 0
  return size ?? 0 // 0
}

export class Cart {
  private items: Item[] = []
  static empty() {
    return new Cart() // 1
  }
  constructor(readonly currency = '€') {}
  add(item: Item): void {
    this.items.push(item) // 2
  }
  get total(): number {
    let sum = 0 // 1
    for (const item of this.items) { // 1
      sum += item.price // 2
    }
    return sum > 100 ? sum * 0.9 : sum // 1
  }
  clear() {}
}

export async function kind(value: string) {
  await null // 2
  switch (value) { // 2
    case 'a':
      return 1 // 2
    case 'b':
      return value.length || -1 // 0
  }
  /* c8 ignore next */
  throw new Error('unreachable')
}

export const adder = // 1
  (a: number) =>
    (b: number) => // 1
      a + b // 0
`

export const USES_SAMPLE = `
export class SampleTest {
  grades() { for (const n of [1, 2, 3]) grade(n) }
  adds() { const cart = Cart.empty(); cart.add({ price: 1 }); cart.add({ price: 2 }); cart.total; adder(1) }
  async waits() { await kind('a') }
  async waitsAgain() { await kind('a') }
}`

/** By line. `loads` is the number of processes that load the module, and so run its top level. */
export function expectedLines(loads = 1) {
  return Object.fromEntries(
    SAMPLE.split('\n').flatMap((line, index) => {
      const count = /\/\/ (\d+)$/.exec(line)?.[1]
      return count ? [[index + 1, line.startsWith('export') ? loads : Number(count)]] : []
    }),
  )
}

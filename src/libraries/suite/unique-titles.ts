/** Numbers the tests of a file that would share an id: `reads`, `reads (2)`. */
import { type Block, type DeclaredTest, isBlock } from './tree'

/** A number depends only on the order within the file, and never takes a title that another test was given. */
export function numberEqualTitles(top: Block): void {
  const tests: [path: string, test: DeclaredTest][] = []
  const gather = (block: Block, path: string): void => {
    for (const child of block.children) {
      if (isBlock(child)) gather(child, path ? `${path} > ${child.title}` : child.title)
      else tests.push([path && `${path}::`, child])
    }
  }
  gather(top, '')
  const taken = new Set(tests.map(([path, { title }]) => path + title))
  if (taken.size === tests.length) return
  const lastNumbers = new Map<string, number>()
  for (const [path, test] of tests) {
    const id = path + test.title
    let number = (lastNumbers.get(id) ?? 0) + 1
    while (number > 1 && taken.has(`${id} (${number})`)) number++
    lastNumbers.set(id, number)
    if (number > 1) test.title += ` (${number})`
  }
}

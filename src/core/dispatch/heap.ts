/** A binary heap that gives the item with the lowest `rank` first. */
export class Heap<Item extends { rank: number }> {
  private readonly items: Item[] = []

  get size(): number {
    return this.items.length
  }

  peek(): Item | undefined {
    return this.items[0]
  }

  push(item: Item): void {
    const { items } = this
    let index = items.length
    while (index > 0) {
      const parentIndex = (index - 1) >> 1
      const parent = items[parentIndex] as Item
      if (parent.rank <= item.rank) break
      items[index] = parent
      index = parentIndex
    }
    items[index] = item
  }

  pop(): Item | undefined {
    const { items } = this
    const first = items[0]
    const last = items.pop()
    if (last === undefined || items.length === 0) return first
    let index = 0
    for (let child = 1; child < items.length; child = 2 * index + 1) {
      if (child + 1 < items.length && (items[child + 1] as Item).rank < (items[child] as Item).rank) child++
      if (last.rank <= (items[child] as Item).rank) break
      items[index] = items[child] as Item
      index = child
    }
    items[index] = last
    return first
  }
}

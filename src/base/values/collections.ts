/** Groups and adds up lists. `Map.groupBy` needs Node 21. */

export function addTo<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  lists.get(key)?.push(value) ?? lists.set(key, [value])
}

/** Keeps the order of the items. One whose key is undefined is left out. */
export function groupBy<Key, Item>(items: Iterable<Item>, keyOf: (item: Item) => Key | undefined): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>()
  for (const item of items) {
    const key = keyOf(item)
    if (key !== undefined) addTo(groups, key, item)
  }
  return groups
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0)
}

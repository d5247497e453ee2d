/** Each worker makes `vars` from its own config, since they may hold credentials. Only what the run changed travels. */
import { isDeepStrictEqual } from 'node:util'
import { isPlainObject } from '../../../base/values/type-checks'
import type { Serialized } from '../../../core/executors/remote/protocol'

export function changesBetween(before: Serialized, after: Serialized): Serialized {
  const changes = { data: {}, parts: {}, live: [], removed: [] } as Required<Serialized>
  for (const key of keysOf(after)) {
    const [was, is] = [partOf(before, key), partOf(after, key)]
    const value = after.data[key]
    if (was && is) {
      if (!isDeepStrictEqual(was, is)) changes.parts[key] = changesBetween(was, is)
    } else if (value !== undefined) {
      if (!isDeepStrictEqual(before.data[key], value)) changes.data[key] = value
    } else if (is) changes.parts[key] = is
    else if (!before.live?.includes(key)) changes.live.push(key)
  }
  const kept = new Set(keysOf(after))
  changes.removed = keysOf(before).filter((key) => !kept.has(key))
  return changes
}

function keysOf({ data, parts = {}, live = [] }: Serialized): string[] {
  return [...Object.keys(data), ...Object.keys(parts), ...live]
}

function partOf({ data, parts }: Serialized, key: string): Serialized | undefined {
  const value = data[key]
  return isPlainObject(value) ? { data: value } : parts?.[key]
}

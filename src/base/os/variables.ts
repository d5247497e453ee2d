/** Environment variables, whose names Windows reads in any capitals. */
import { IS_WINDOWS } from './system'

export type Variables = Record<string, string | undefined>

/** A later layer wins. On Windows its `PATH` replaces an earlier `Path`. */
export function mergeVariables<Value>(...layers: (Record<string, Value> | undefined)[]): Record<string, Value> {
  const entries = layers.flatMap((layer) => Object.entries(layer ?? {}))
  return Object.fromEntries(new Map(entries.map((entry) => [keyOf(entry[0]), entry])).values())
}

export function variableIn(variables: Variables, name: string): string | undefined {
  return Object.entries(variables).find(([other]) => keyOf(other) === keyOf(name))?.[1]
}

function keyOf(name: string): string {
  return IS_WINDOWS ? name.toUpperCase() : name
}

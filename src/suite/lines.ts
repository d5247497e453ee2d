/** Finds the lines of a `describe` or an `it` in its file. */
import type { DeclarationSite } from '../model/declared-tests'
import type { Declared } from './tree'

export type Span = readonly [first: number, last: number]

type Call = DeclarationSite['calls'][number]

export const WHOLE_FILE: Span = [1, Infinity]

export type Locate = (declared: Declared, parent: Span) => Span

/** The title is tried first, since mapping a stack to the source is slow. */
export function locatorFor({ file, calls }: DeclarationSite): Locate {
  const byTitle = new Map<string | null, Call[]>()
  for (const call of calls) byTitle.get(call[0])?.push(call) ?? byTitle.set(call[0], [call])

  return ({ written, origin }, [from, to]) => {
    const titled = byTitle.get(written) ?? []
    const [only, another] = titled.filter(([, first, last]) => first >= from && last <= to)
    if (only && !another) return [only[1], only[2]]
    const line = file === '' ? undefined : lineIn(origin?.stack ?? '', file)
    if (line === undefined) return only ? [only[1], only[2]] : [from, from]
    const isAround = ([, first, last]: Call): boolean => first <= line && line <= last && (first > from || last < to)
    const call = titled.findLast(isAround) ?? byTitle.get(null)?.findLast(isAround)
    return call ? [call[1], call[2]] : [line, line]
  }
}

function lineIn(stack: string, file: string): number | undefined {
  const names = [`/${file}`, `/${encodeURI(file)}`]
  for (const frame of stack.replaceAll('\\', '/').split('\n')) {
    const [, path, line] = /^(.*?)(?:\?[^:]*)?:(\d+):\d+\)?$/.exec(frame) ?? []
    if (names.some((name) => path?.endsWith(name))) return Number(line)
  }
  return undefined
}

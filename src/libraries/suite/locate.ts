/** Finds the lines of a `describe` or an `it` in its file. */
import { parseStack } from '../../base/errors/stack-frames'
import type { DeclarationSite } from '../../base/globals/declared-tests'
import type { Declaration } from './tree'

export type Span = readonly [first: number, last: number]

type Call = DeclarationSite['calls'][number]

export const WHOLE_FILE: Span = [1, Infinity]

export type Locate = (declaration: Declaration, parent: Span) => Span

/** Looks for a call with the same title first, since mapping a stack to the source is slow. */
export function createLocator({ file, calls }: DeclarationSite): Locate {
  const byTitle = new Map<string | null, Call[]>()
  for (const call of calls) byTitle.get(call[0])?.push(call) ?? byTitle.set(call[0], [call])

  return ({ sourceTitle, callSite }, [from, to]) => {
    const titled = byTitle.get(sourceTitle) ?? []
    const [only, another] = titled.filter(([, first, last]) => first >= from && last <= to)
    if (only && !another) return [only[1], only[2]]
    const line = file === '' ? undefined : firstLineInFile(callSite?.stack ?? '', file)
    if (line === undefined) return only ? [only[1], only[2]] : [from, from]
    const containsLine = ([, first, last]: Call): boolean =>
      first <= line && line <= last && (first > from || last < to)
    const call = titled.findLast(containsLine) ?? byTitle.get(null)?.findLast(containsLine)
    return call ? [call[1], call[2]] : [line, line]
  }
}

function firstLineInFile(stack: string, file: string): number | undefined {
  const names = [`/${file}`, `/${encodeURI(file)}`]
  const isInFile = (path: string): boolean => names.some((name) => path.replaceAll('\\', '/').endsWith(name))
  return parseStack({ stack, message: '' }).find((frame) => isInFile(frame.file.replace(/\?.*$/, '')))?.line
}

/** Matches a path against a pattern with `:name` for one segment, and a last `*` for the rest. */
import { unlessThrows } from '../../base/values/functions'

/** The values of the pattern's names, or nothing if the path does not fit. */
export function matchPath(pattern: string, path: string): Record<string, string> | undefined {
  const [wanted, given] = [segmentsOf(pattern), segmentsOf(path)]
  const params: Record<string, string> = {}
  for (const [index, segment] of wanted.entries()) {
    const value = given[index]
    if (value === undefined) return undefined
    if (segment === '*' && index === wanted.length - 1) return { ...params, '*': given.slice(index).join('/') }
    if (segment.startsWith(':') && value !== '') params[segment.slice(1)] = value
    else if (segment !== value) return undefined
  }
  return wanted.length === given.length ? params : undefined
}

/** Also of a recorded URL, which a masked secret may have left invalid. */
export function pathOf(url: string): string {
  return url.replace(/^[^/]*\/\/[^/]*|[?#].*/gs, '') || '/'
}

function segmentsOf(path: string): string[] {
  return path.split('/').map((segment) => unlessThrows(() => decodeURIComponent(segment)) ?? segment)
}

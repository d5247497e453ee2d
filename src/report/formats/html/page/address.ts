/** The state of the view, kept after the `#` of the page's address so that a link shares it. */

export function readAddress(): URLSearchParams {
  return new URLSearchParams(location.hash.slice(1))
}

/** An empty value removes its key. */
export function changeAddress(changes: Record<string, string>): void {
  const state = Object.entries({ ...Object.fromEntries(readAddress()), ...changes })
  try {
    history.replaceState(null, '', `#${new URLSearchParams(state.filter(([, value]) => value !== ''))}`)
  } catch {
    // A sandboxed frame may not change its address, and the page works without.
  }
}

export function addressOfTest(id: string): string {
  return `#${new URLSearchParams({ test: id })}`
}

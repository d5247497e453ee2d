/** The state of the view, kept after the `#` of the page's address so that a link shares it. */
import { unlessThrows } from '../../../../base/values/functions'
import { type Attributes, type Child, h } from './dom'

export function readAddress(): URLSearchParams {
  return new URLSearchParams(location.hash.slice(1))
}

/** An empty value removes its key. */
export function changeAddress(changes: Record<string, string>): void {
  // A sandboxed frame may not change its address, and the page works without.
  unlessThrows(() => history.replaceState(null, '', addressWith(changes)))
}

/** A copy of the link names only the test. A click on it keeps the rest of the view. */
export function testLink(id: string, attributes: Attributes, content: Child): HTMLAnchorElement {
  const link = h('a', { href: `#${new URLSearchParams({ test: id })}`, ...attributes }, content)
  link.addEventListener('click', (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return
    event.preventDefault()
    changeAddress({ test: '' })
    location.hash = addressWith({ test: id })
  })
  return link
}

function addressWith(changes: Record<string, string>): string {
  const state = Object.entries({ ...Object.fromEntries(readAddress()), ...changes })
  return `#${new URLSearchParams(state.filter(([, value]) => value !== ''))}`
}

/** A list that can be given new items while it is in use: the elements that stay keep their focus and open state. */
import { button, h } from './dom'

export interface View<Item> {
  element: HTMLElement
  update(item: Item): void
}

interface ListOptions<Item> {
  /** How many items show at first, and how many more each click adds, so that the page does not grow with the run. */
  pageSize: number
  keyOf(item: Item): string
  create(item: Item, index: number): View<Item>
  /** The element that holds the items. */
  container?: HTMLElement
  /** What shows the container, if it cannot stand alone. */
  frame?: HTMLElement
}

export function keyedList<Item>(options: ListOptions<Item>): View<Item[]> {
  const { pageSize, keyOf, create, container = h('div'), frame = container } = options
  let views = new Map<string, View<Item>>()
  let items: Item[] = []
  let limit = pageSize
  const more = button({ class: 'more' }, () => {
    limit += pageSize
    update(items)
    container.children[limit - pageSize]?.querySelector<HTMLElement>('summary, button')?.focus()
  })

  function update(next: Item[]): void {
    items = next
    const before = views
    views = new Map()
    for (const [index, item] of items.slice(0, limit).entries()) {
      const view = before.get(keyOf(item))
      view?.update(item)
      views.set(keyOf(item), view ?? create(item, index))
    }
    for (const [key, { element }] of before) if (!views.has(key)) element.remove()
    arrange(container, [...views.values()])
    const left = items.length - views.size
    more.textContent = left > pageSize ? `Show ${pageSize} more of ${left.toLocaleString('en')}` : `Show ${left} more`
    if (left === 0) more.remove()
    else if (!more.parentNode) frame.after(more)
  }

  return { element: h('div', {}, frame), update }
}

/** Shows items that never change. */
export function paged<Item>(items: Item[], pageSize: number, render: (item: Item, at: number) => HTMLElement): Node {
  const list = keyedList<[number, Item]>({
    pageSize,
    keyOf: ([index]) => `${index}`,
    create: ([index, item]) => ({ element: render(item, index), update() {} }),
  })
  list.update([...items.entries()])
  return list.element
}

/** Moves only the elements that are out of place. A moved element loses the focus, so that is given back. */
function arrange(container: HTMLElement, views: { element: HTMLElement }[]): void {
  const focused = document.activeElement as HTMLElement | null
  let next = container.firstElementChild
  for (const { element } of views) {
    if (element === next) next = element.nextElementSibling
    else container.insertBefore(element, next)
  }
  if (focused?.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true })
}

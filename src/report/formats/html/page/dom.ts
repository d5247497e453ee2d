/** Builds elements. Text only ever becomes text nodes, so nothing that a test wrote is read as markup. */

export type Child = Node | string | false | undefined
export type Attributes = Record<string, string | number | undefined>
export type Option = string | [value: string, text: string]

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: (Child | Child[])[]
): HTMLElementTagNameMap[Tag] {
  return fill(document.createElement(tag), attributes, children.flat())
}

export function svg(tag: 'svg' | 'path' | 'rect', attributes: Attributes, ...children: Child[]): SVGElement {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children)
}

export function button(attributes: Attributes, onClick: () => void, ...children: Child[]): HTMLButtonElement {
  const element = h('button', { type: 'button', ...attributes }, children)
  element.addEventListener('click', onClick)
  return element
}

export function outsideLink(href: string | undefined, text: string): Child {
  return href ? h('a', { href, target: '_blank', rel: 'noreferrer' }, text) : text
}

export function select(
  label: string,
  options: Option[],
  chosen: string,
  onChange: (value: string) => void,
): HTMLElement {
  const element = h('select', { 'aria-label': label })
  element.addEventListener('change', () => onChange(element.value))
  const field = h('label', { class: 'field' }, h('span', {}, label), element)
  setOptions(field, options, chosen)
  return field
}

/** Changes the options of a `select` field only if they differ, since a change closes its open menu. */
export function setOptions(field: HTMLElement, given: Option[], chosen: string): void {
  const options = given.map((option) => (typeof option === 'string' ? [option, option] : option))
  const element = field.querySelector('select') as HTMLSelectElement
  const present = [...element.options].map(({ value, textContent }) => [value, textContent])
  if (JSON.stringify(present) !== JSON.stringify(options))
    element.replaceChildren(...options.map(([value, text]) => h('option', { value }, text)))
  if (element.value !== chosen) element.value = chosen
}

/** A `details` element whose body is built when it first opens. */
export function foldable(className: string, summary: Child[], body: () => Child[], isOpen = false): HTMLDetailsElement {
  const head = h('summary', {}, summary)
  const element = h('details', { class: className }, head)
  const build = (): void => {
    if (element.childElementCount === 1) element.append(h('div', { class: 'body' }, body()))
  }
  // `toggle` comes a moment after the click, which would show an empty body.
  head.addEventListener('click', build)
  element.addEventListener('toggle', build)
  if (isOpen) build()
  element.open = isOpen
  return element
}

export function notice(text: string): HTMLElement {
  return h('p', { class: 'notice' }, text)
}

export function headRow(headings: string[]): HTMLElement {
  const cells = headings.map((text) => h('th', { scope: 'col' }, text))
  return h('tr', {}, cells)
}

export function setChildren(element: Element, children: Child[]): void {
  element.replaceChildren()
  fill(element, {}, children)
}

function fill<T extends Element>(element: T, attributes: Attributes, children: Child[]): T {
  for (const [name, value] of Object.entries(attributes))
    if (value !== undefined) element.setAttribute(name, `${value}`)
  for (const child of children) if (child) element.append(child)
  return element
}

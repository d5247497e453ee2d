/** Shows one attachment. None is ever opened as a page, since its scripts would run. */
import type { PageAttachment, PageFile } from '../page-data'
import { button, type Child, h } from './dom'

const LONGEST_PREVIEW = 100_000

export function attachmentView({ name, path }: PageAttachment, file: PageFile): HTMLElement {
  if ('problem' in file) {
    const why = h('span', { class: 'dim' }, `is not included: ${file.problem}`)
    return h('figure', {}, h('figcaption', {}, name, h('code', {}, path), why))
  }
  const href = `data:application/octet-stream;base64,${file.base64}`
  const link = h('a', { href, download: path.split('/').at(-1) }, 'Download')
  return h('figure', {}, h('figcaption', {}, name, link), preview(name, file.contentType, file.base64))
}

function preview(name: string, contentType: string, base64: string): Child {
  const type = /^[\w.+-]+\/[\w.+-]+/.exec(contentType.toLowerCase())?.[0] ?? ''
  const src = `data:${type};base64,${base64}`
  if (type.startsWith('image/')) {
    const toggle = (): void => frame.setAttribute('aria-pressed', `${frame.getAttribute('aria-pressed') !== 'true'}`)
    const attributes = { class: 'picture', title: 'Show at full size', 'aria-pressed': 'false' }
    const frame = button(attributes, toggle, h('img', { src, alt: name }))
    return frame
  }
  if (type.startsWith('video/')) return h('video', { src, controls: '', 'aria-label': name })
  if (!/^text\/|[/+](?:json|xml|yaml)$/.test(type)) return undefined
  const bytes = atob(base64)
  const text = new TextDecoder().decode(Uint8Array.from(bytes.slice(0, LONGEST_PREVIEW), (byte) => byte.charCodeAt(0)))
  return h('pre', { tabindex: 0 }, text, bytes.length > LONGEST_PREVIEW && '\n… Download it for the rest.')
}

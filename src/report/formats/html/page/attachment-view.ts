/** Shows an attempt's attachments. None is ever opened as a page, since its scripts would run. */

import type { PageAttachment, PageFile } from '../page-data'
import { button, type Child, h } from './dom'

interface Source {
  fileOf(attachment: PageAttachment): PageFile
  actionsOf(attachment: PageAttachment): Child
}

const MAX_PREVIEW_BYTES = 100_000
const MAX_PAGE_ERRORS = 5
const MAX_SLIDER_HEIGHT = 480
/** The first line of such a message in the attachment `console`. */
const PAGE_ERROR = /^\[(?:uncaught|error)] .*/gm
const COMPARED = /^(.*)-(expected|actual|diff)\.png$/

/** The images of one failed comparison stand together, where the first of them was attached. */
export function attachmentViews(attachments: PageAttachment[], source: Source): HTMLElement[] {
  const comparisonOf = ({ name }: PageAttachment): string | undefined => COMPARED.exec(name)?.[1]
  const view = (attachment: PageAttachment): HTMLElement => attachmentView(attachment, source)
  return attachments.flatMap((attachment) => {
    const name = comparisonOf(attachment)
    const parts = ['expected', 'actual', 'diff'].map((part) =>
      attachments.find((each) => each.name === `${name}-${part}.png`),
    )
    const [expected, actual] = parts.map((part) => part && imageAddress(source.fileOf(part)))
    if (name === undefined || !expected || !actual || !parts.includes(attachment)) return view(attachment)
    if (attachment !== attachments.find((each) => parts.includes(each))) return []
    const images = h('div', { class: 'compared' }, ...parts.map((part) => part && view(part)))
    return h('div', { class: 'comparison' }, comparisonSlider(name, expected, actual), images)
  })
}

function attachmentView(attachment: PageAttachment, { fileOf, actionsOf }: Source): HTMLElement {
  const { name, path } = attachment
  const file = fileOf(attachment)
  if ('problem' in file) {
    const why = h('span', { class: 'dim' }, `is not included: ${file.problem}`)
    return h('figure', {}, h('figcaption', {}, name, h('code', {}, path), why), traceHint(attachment, path))
  }
  const download = path.split('/').at(-1) as string
  const link = h('a', { href: addressOf(file, 'application/octet-stream'), download }, 'Download')
  const actions = actionsOf(attachment)
  const hint = !actions && traceHint(attachment, 'url' in file ? decodeURIComponent(file.url) : download)
  return h('figure', {}, h('figcaption', {}, name, link, actions), hint || preview(name, file))
}

export function isTrace({ name, path }: PageAttachment): boolean {
  return /trace/i.test(name) && path.endsWith('.zip')
}

function traceHint(attachment: PageAttachment, file: string): Child {
  const command = h('code', {}, `npx playwright-core show-trace ${/^[\w./-]+$/.test(file) ? file : `"${file}"`}`)
  return isTrace(attachment) && h('p', {}, h('span', { class: 'dim' }, 'To open it: '), command)
}

type ReadableFile = Exclude<PageFile, { problem: string }>

const typeOf = ({ contentType }: ReadableFile): string =>
  /^[\w.+-]+\/[\w.+-]+/.exec(contentType.toLowerCase())?.[0] ?? ''

function addressOf(file: ReadableFile, type = typeOf(file)): string {
  return 'url' in file ? file.url : `data:${type};base64,${file.base64}`
}

function imageAddress(file: PageFile): string | undefined {
  return 'problem' in file || !typeOf(file).startsWith('image/') ? undefined : addressOf(file)
}

function preview(name: string, file: ReadableFile): Child {
  const [type, src] = [typeOf(file), addressOf(file)]
  if (type.startsWith('image/')) {
    const toggle = (): void => frame.setAttribute('aria-pressed', `${frame.getAttribute('aria-pressed') !== 'true'}`)
    const attributes = { class: 'picture', title: 'Show at full size', 'aria-pressed': 'false' }
    const frame = button(attributes, toggle, h('img', { src, alt: name }))
    return frame
  }
  if (type.startsWith('video/')) return h('video', { src, controls: '', 'aria-label': name })
  if (!/^text\/|[/+](?:json|xml|yaml)$/.test(type) || isBesideReport(file)) return undefined
  const element = h('pre', { tabindex: 0 })
  readText(file, (text) => element.append(text))
  return element
}

/** What the pages raised or logged as errors, which often is the cause. It stays hidden if there was none. */
export function pageErrorsView(attachments: PageAttachment[], fileOf: Source['fileOf']): Child {
  const log = attachments.findLast(({ name }) => name === 'console')
  const file = log && fileOf(log)
  if (!file || 'problem' in file || isBesideReport(file)) return undefined
  const lines = h('pre', { class: 'paint-red', tabindex: 0 })
  const view = h('section', { hidden: '' }, h('h3', {}, 'Errors in the page'), lines)
  readText(file, (text) => {
    const errors = [...new Set(text.match(PAGE_ERROR))]
    const more = errors.length - MAX_PAGE_ERRORS
    lines.textContent = [...(more > 0 ? [`… ${more} earlier ones`] : []), ...errors.slice(-MAX_PAGE_ERRORS)].join('\n')
    view.hidden = errors.length === 0
  })
  return view
}

/** A page that was opened from disk may show such a file as a picture, but not read it. */
function isBesideReport(file: ReadableFile): boolean {
  return 'url' in file && !file.url.startsWith('/')
}

function readText(file: ReadableFile, use: (text: string) => void): void {
  const show = (bytes: Uint8Array): void => {
    const rest = bytes.length > MAX_PREVIEW_BYTES ? '\n… Download it for the rest.' : ''
    use(new TextDecoder().decode(bytes.subarray(0, MAX_PREVIEW_BYTES)) + rest)
  }
  if ('url' in file) {
    fetch(file.url, { headers: { range: `bytes=0-${MAX_PREVIEW_BYTES}` } })
      .then((response) => response.arrayBuffer())
      .then(
        (buffer) => show(new Uint8Array(buffer)),
        (error) => use(`It could not be read: ${error}`),
      )
  } else show(Uint8Array.from(atob(file.base64).slice(0, MAX_PREVIEW_BYTES + 1), (byte) => byte.charCodeAt(0)))
}

/** The images are addresses. The slider uncovers the expected image from the left. */
function comparisonSlider(name: string, expected: string, actual: string): HTMLElement {
  const under = h('img', { src: actual, alt: `${name}, actual` })
  const cover = h('img', { src: expected, alt: `${name}, expected` })
  const stack = h('div', { class: 'stack' }, h('div', {}, under), h('div', { class: 'expected' }, cover))
  // Images of different sizes are drawn at one scale.
  const fit = (): void => {
    const width = Math.max(under.naturalWidth, cover.naturalWidth)
    const height = Math.max(under.naturalHeight, cover.naturalHeight)
    stack.style.width = `${width * Math.min(1, MAX_SLIDER_HEIGHT / height)}px`
    for (const image of [under, cover]) image.style.width = `${(100 * image.naturalWidth) / width}%`
  }
  for (const image of [under, cover]) image.addEventListener('load', fit)
  const slider = h('input', { type: 'range', min: 0, max: 100, value: 50, 'aria-label': `${name}: expected or actual` })
  const move = (): void => stack.style.setProperty('--split', `${slider.value}%`)
  slider.addEventListener('input', move)
  stack.addEventListener('pointermove', ({ clientX, buttons }) => {
    if (buttons === 0) return
    const { left, width } = stack.getBoundingClientRect()
    slider.value = `${(100 * (clientX - left)) / width}`
    move()
  })
  move()
  const labels = h('div', { class: 'sides dim' }, h('span', {}, 'Expected'), h('span', {}, 'Actual'))
  return h('div', { class: 'slider' }, labels, stack, slider)
}

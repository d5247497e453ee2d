/** Shows a screenshot that differs from its baseline: both under a slider, and each beside the difference. */
import { h } from './dom'

export interface ComparedImages {
  expected: string
  actual: string
}

/** The images are addresses. The slider uncovers the expected image from the left. */
export function comparisonSlider(name: string, { expected, actual }: ComparedImages): HTMLElement {
  const cover = h('img', { src: expected, alt: `${name}, expected`, class: 'expected' })
  const stack = h('div', { class: 'stack' }, h('img', { src: actual, alt: `${name}, actual` }), cover)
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

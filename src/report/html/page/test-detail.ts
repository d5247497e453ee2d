/** Shows all that is known about one test: its properties and each attempt. */
import { formatDuration } from '../../../model/duration'
import type { StepRecord } from '../../../model/events'
import { PAINT_END, PAINT_START, type PageAttempt, type PageError, type PageFile, type PageTest } from '../page-data'
import { attachmentView } from './attachment-view'
import { button, type Child, foldable, h } from './dom'
import { outcomeMark } from './marks'
import { valueText } from './selection'

export function testDetail(test: PageTest, files: PageFile[]): Child[] {
  const properties = Object.entries(test.properties).filter(
    ([key, value]) => key !== 'testName' && key !== 'testClassName' && valueText(value) !== '[]',
  )
  const facts = properties.map(([key, value]) => {
    const text = Array.isArray(value) ? value.map(valueText).join(', ') : valueText(value)
    return h('span', {}, h('span', { class: 'dim' }, `${key} `), text)
  })
  const counted = test.attempts.filter(({ excused }) => !excused)
  const telling = counted.findLast(({ errors }) => errors) ?? test.attempts.at(-1)
  const why = test.quarantine ? `: ${test.quarantine.replace(/\.$/, '')}` : ''
  return [
    h('p', { class: 'facts' }, h('code', {}, `${test.file}:${test.line}`), facts),
    test.quarantine !== undefined && h('p', { class: 'notice' }, `Quarantined${why}. It cannot fail the run.`),
    test.cause === undefined && test.note && h('p', { class: 'notice' }, test.note),
    ...test.attempts.map((attempt) => attemptView(attempt, files, attempt === telling)),
    rerunView(test.rerun),
  ]
}

export function errorView({ title, text }: PageError): HTMLElement {
  const parts = text.split(PAINT_END).flatMap((part) => {
    const [plain, colour, painted] = part.split(PAINT_START)
    return [plain, painted && h('span', { class: `paint-${colour}` }, painted)]
  })
  return section(title, h('pre', { class: 'error', tabindex: 0 }, parts))
}

function attemptView(attempt: PageAttempt, files: PageFile[], isOpen: boolean): HTMLElement {
  const { status, excused, duration, threadID, start } = attempt
  const summary = [
    outcomeMark(status),
    h('span', { class: 'name' }, `Attempt ${attempt.attempt} ${status}${excused ? ' in an outage, not counted' : ''}`),
    h(
      'span',
      { class: 'attempt-facts' },
      `${formatDuration(duration)} · thread ${threadID} · at ${formatDuration(start)}`,
    ),
  ]
  return foldable('attempt', summary, () => attemptSections(attempt, files), isOpen)
}

function attemptSections(attempt: PageAttempt, files: PageFile[]): Child[] {
  const { errors = [], incidents = [], steps, stdout, stderr, attachments } = attempt
  const output = (title: string, text = ''): HTMLElement => section(title, text && h('pre', { tabindex: 0 }, text))
  const views = attachments?.map((attachment) => attachmentView(attachment, files[attachment.file] as PageFile))
  const sections = [
    ...errors.map(errorView),
    ...incidents.map(({ service, reason, logTail }) =>
      output(`Service "${service}" had an incident: ${reason}`, logTail),
    ),
    steps && section('Steps', stepList(steps)),
    stdout && output('stdout', stdout),
    stderr && output('stderr', stderr),
    views && section('Attachments', h('div', { class: 'attachments' }, views)),
  ]
  return sections.some(Boolean) ? sections : [h('p', { class: 'dim' }, 'No steps, output or attachments.')]
}

function stepList(steps: StepRecord[]): HTMLElement {
  const items = steps.map(({ title, status, duration, steps: inner }) => {
    const time = h('span', { class: 'dim' }, formatDuration(duration))
    return h(
      'li',
      {},
      h('div', {}, outcomeMark(status), h('span', {}, title), time),
      inner.length > 0 && stepList(inner),
    )
  })
  return h('ol', { class: 'steps' }, items)
}

function rerunView(command: string): HTMLElement {
  const code = h('code', {}, command)
  const copy = button(
    { 'aria-label': 'Copy the command that runs this test again' },
    async () => {
      getSelection()?.selectAllChildren(code)
      try {
        await navigator.clipboard.writeText(command)
        copy.textContent = 'Copied'
      } catch {
        // Pages served over plain HTTP have no clipboard.
        copy.textContent = 'Selected'
      }
    },
    'Copy',
  )
  return h('p', { class: 'rerun' }, h('span', { class: 'dim' }, 'Run it again'), code, copy)
}

function section(title: string, content: Child): HTMLElement {
  return h('section', {}, h('h3', {}, title), content)
}

/** Shows all that is known about one test: its properties and each attempt. */

import type { StepProgress } from '../../../../base/model/attempt-progress'
import { formatDuration } from '../../../../base/values/duration'
import { descriptionOf } from '../../../text/links'
import { COLOR_END, COLOR_START, type PageAttempt, type PageError, type PageTest } from '../page-data'
import { testLink } from './address'
import { attachmentViews, pageErrorsView } from './attachment-view'
import { button, type Child, foldable, h, notice, outsideLink } from './dom'
import type { PageHost } from './host'
import { outcomeMark, threadName } from './marks'
import { comparisonView, requestChart } from './request-chart'
import { valueText } from './selection'

export function testDetail(test: PageTest, host: PageHost): Child[] {
  const description = descriptionOf(test)
  const shownElsewhere = ['testName', 'testClassName', description && 'description']
  const properties = Object.entries({ 'known issue': test.knownIssue ?? [], ...test.properties }).filter(
    ([key, value]) => !shownElsewhere.includes(key) && valueText(value) !== '[]',
  )
  const facts = properties.map(([key, value]) => {
    const values = (Array.isArray(value) ? value : [value]).map(valueText).flatMap((text, index): Child[] => {
      const href = test.links?.find(
        (link) => (link.property === key || key === 'known issue') && link.text === text,
      )?.url
      return [index > 0 && ', ', outsideLink(href, text)]
    })
    return h('span', {}, h('span', { class: 'dim' }, `${key} `), values)
  })
  const counted = test.attempts.filter(({ excused }) => !excused)
  const openAttempt = counted.findLast(({ errors, status }) => errors || status === 'running') ?? test.attempts.at(-1)
  const link = testLink(test.id, {}, 'Link to this test')
  const excuse = test.excuse?.note.replace(/\.$/, '').replace(/^./, (first) => first.toUpperCase())
  return [
    description && h('p', { class: 'description' }, description),
    h('p', { class: 'facts' }, h('code', {}, `${test.file}:${test.line}`), facts, link, host.testActions?.(test)),
    excuse && notice(test.failsRun ? `${excuse}.` : `${excuse}. It does not fail the run.`),
    ...(test.notices ?? []).map(notice),
    test.forbidden && notice("This environment's forbid keeps the test from starting."),
    !test.cause && test.note && notice(test.note),
    comparisonView(test),
    ...test.attempts.map((attempt) => attemptView(attempt, test, host, attempt === openAttempt)),
    !test.forbidden && rerunView(test.rerun),
  ]
}

export function errorView({ title, text }: PageError): HTMLElement {
  const parts = text.split(COLOR_END).flatMap((part) => {
    const [plain, colour, coloured] = part.split(COLOR_START)
    return [plain, coloured && h('span', { class: `paint-${colour}` }, coloured)]
  })
  return section(title, h('pre', { class: 'error', tabindex: 0 }, parts))
}

function attemptView(attempt: PageAttempt, test: PageTest, host: PageHost, isOpen: boolean): HTMLElement {
  const { status, excused, duration, start, sharedDuration } = attempt
  const summary = [
    outcomeMark(status),
    h('span', { class: 'name' }, `Attempt ${attempt.attempt} ${status}${excused ? ` ${excused}, not counted` : ''}`),
    h(
      'span',
      { class: 'attempt-facts' },
      `${status === 'running' ? '' : `${formatDuration(duration)} · `}${threadName(attempt)} · at ${formatDuration(start)}`,
      !!sharedDuration && ` · after ${formatDuration(sharedDuration)} of shared set-up`,
    ),
  ]
  return foldable('attempt', summary, () => attemptSections(attempt, test, host), isOpen)
}

function attemptSections(attempt: PageAttempt, test: PageTest, host: PageHost): Child[] {
  const { errors = [], incidents = [], steps, stdout, stderr, attachments, notices = [], trace } = attempt
  const output = (title: string, text = ''): HTMLElement =>
    section(title, text && h('pre', { tabindex: 0, 'data-output': `${attempt.attempt} ${title}` }, text))
  const viewsAt = (position: number[]): Child => {
    const here = attachments?.filter(({ step = [] }) => step.join() === position.join()) ?? []
    const views = attachmentViews(here, {
      fileOf: host.fileOf,
      actionsOf: (attachment) => host.attachmentActions?.(attachment, test),
    })
    return views.length > 0 && h('div', { class: 'attachments' }, views)
  }
  const views = viewsAt([])
  const sections = [
    ...notices.map(notice),
    ...errors.map(errorView),
    errors.length > 0 && pageErrorsView(attachments ?? [], host.fileOf),
    ...incidents.map(({ service, reason, logTail }) =>
      output(`Service "${service}" had an incident: ${reason}`, logTail),
    ),
    steps && section('Steps', stepList(steps, viewsAt)),
    attempt.requests && section('Requests', requestChart(attempt)),
    trace && section('Trace id', h('code', {}, outsideLink(trace.url, trace.text))),
    stdout && output('stdout', stdout),
    stderr && output('stderr', stderr),
    views && section('Attachments', views),
  ]
  return sections.some(Boolean) ? sections : [h('p', { class: 'dim' }, 'No steps, output or attachments.')]
}

function stepList(steps: StepProgress[], viewsAt: (position: number[]) => Child, outer: number[] = []): HTMLElement {
  const items = steps.map(({ title, status, duration, location, steps: inner }, index) => {
    const position = [...outer, index]
    const time = h('span', { class: 'dim' }, status !== 'running' && formatDuration(duration))
    const place = location && h('code', { class: 'dim place' }, location)
    const line = h('div', {}, outcomeMark(status), h('span', {}, title), time, place)
    return h('li', {}, line, inner.length > 0 && stepList(inner, viewsAt, position), viewsAt(position))
  })
  return h('ol', { class: 'steps' }, items)
}

function rerunView(command: string): HTMLElement {
  const code = h('code', {}, command)
  const copyCommand = async (): Promise<void> => {
    getSelection()?.selectAllChildren(code)
    try {
      await navigator.clipboard.writeText(command)
      copy.textContent = 'Copied'
    } catch {
      // Pages served over plain HTTP have no clipboard.
      copy.textContent = 'Selected'
    }
  }
  const copy = button({ 'aria-label': 'Copy the command that runs this test again' }, copyCommand, 'Copy')
  return h('p', { class: 'rerun' }, h('span', { class: 'dim' }, 'Run it again'), code, copy)
}

function section(title: string, content: Child): HTMLElement {
  return h('section', {}, h('h3', {}, title), content)
}

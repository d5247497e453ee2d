/** The controls that start and stop runs. */
import { button, h, select, setOptions } from '../../../report/formats/html/page/dom'
import type { View } from '../../../report/formats/html/page/keyed-list'
import type { RunRequest, Status } from '../protocol'

interface ToolbarActions {
  run(which: 'all' | 'failed' | 'shown'): void
  stop(): void
  list(env?: string): void
}

interface Toolbar extends View<Status> {
  /** How the next run is to run. */
  options(): Omit<RunRequest, 'ids' | 'project'>
}

const ACTIVITIES: Record<Status['activity'], string> = {
  idle: '',
  listing: 'Reading the tests…',
  running: 'Running…',
  watching: 'Waiting for changes',
  diagnosing: 'Diagnosing…',
  stopping: 'Stopping. Press Stop again to skip the teardowns.',
}

export function createToolbar({ run, stop, list }: ToolbarActions): Toolbar {
  const starters = [
    button({ class: 'primary' }, () => run('all'), 'Run all'),
    button({}, () => run('failed'), 'Run failed'),
    button({ title: 'Run the tests that the filter leaves' }, () => run('shown'), 'Run shown'),
  ]
  const stopper = button({}, stop, 'Stop')
  const reload = button({ title: 'Read the test files again' }, () => list(), 'Reload')
  const environment = select('Environment', [], '', list)
  const repeat = h('input', { type: 'number', min: 1, value: 1, class: 'repeat' })
  const [watch, headed, trace] = [checkbox(), checkbox(), checkbox()]
  const fields = Object.entries({ Repeat: repeat, Watch: watch, Headed: headed, Trace: trace }).map(([label, input]) =>
    h('label', { class: 'field' }, h('span', {}, label), input),
  )
  const activity = h('span', { class: 'dim activity', role: 'status' })
  let isWatching = false
  watch.addEventListener('change', () => isWatching && !watch.checked && stop())
  const controls = [...starters, stopper, reload, environment, ...fields, activity]
  return {
    element: h('div', { class: 'toolbar', role: 'group', 'aria-label': 'Run' }, controls),
    options: () => ({
      repeat: Number(repeat.value || 1),
      watch: watch.checked,
      headed: headed.checked,
      trace: trace.checked,
    }),
    update(status) {
      const isBusy = status.activity === 'running' || status.activity === 'diagnosing'
      isWatching = status.activity === 'watching'
      // Unlike `disabled`, this leaves the focus where it is.
      for (const each of [...starters, reload]) each.setAttribute('aria-disabled', `${isBusy}`)
      stopper.setAttribute('aria-disabled', `${status.activity === 'idle'}`)
      const names = [...new Set(['default', ...status.environments, status.env || 'default'])]
      const options = names.map((name): [string, string] => [name, name])
      setOptions(environment, options, status.env)
      environment.hidden = names.length < 2
      if (activity.textContent !== ACTIVITIES[status.activity]) activity.textContent = ACTIVITIES[status.activity]
    },
  }
}

function checkbox(): HTMLInputElement {
  return h('input', { type: 'checkbox' })
}

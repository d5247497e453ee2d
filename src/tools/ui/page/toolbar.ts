/** The controls that start and stop runs. They show the server's status, and keep none of their own. */
import { button, h, select, setOptions } from '../../../report/formats/html/page/dom'
import type { View } from '../../../report/formats/html/page/keyed-list'
import type { Environment, RunRequest, Status } from '../protocol'

interface ToolbarActions {
  run(which: 'all' | 'failed' | 'shown'): void
  findRaces(): void
  watch(isOn: boolean): void
  stop(): void
  list(environment: Partial<Environment>): void
}

interface Toolbar extends View<Status> {
  /** How the next run is to run, as the controls show it. */
  options(): Omit<RunRequest, 'ids' | 'project'>
}

const ACTIVITIES: Record<Status['activity'], string> = {
  idle: '',
  listing: 'Reading the tests…',
  running: 'Running…',
  experimenting: 'Running experiments…',
  stopping: 'Stopping. Press Stop again to skip the teardowns.',
}

export function createToolbar({ run, findRaces, watch, stop, list }: ToolbarActions): Toolbar {
  const starters = [
    button({ class: 'primary' }, () => run('all'), 'Run all'),
    button({}, () => run('failed'), 'Run failed'),
    button({ title: 'Run the tests that the filter leaves' }, () => run('shown'), 'Run shown'),
    button({ title: 'Run the shown tests with each of their requests late in turn' }, findRaces, 'Find races'),
  ]
  const stopper = button({}, stop, 'Stop')
  const reload = button({ title: 'Read the test files again' }, () => list({}), 'Reload')
  // What is laid over stays, since it may hold a `forbid`.
  const environment = select('Environment', [], '', (env) => list({ env }))
  const layers = select('With', [], '', (value) => list({ with: JSON.parse(value) }))
  const repeat = h('input', { type: 'number', min: 1, value: 1, class: 'repeat' })
  const checkbox = (): HTMLInputElement => h('input', { type: 'checkbox' })
  const [watcher, headed, trace] = [checkbox(), checkbox(), checkbox()]
  const fields = Object.entries({ Repeat: repeat, Watch: watcher, Headed: headed, Trace: trace }).map(
    ([label, input]) => h('label', { class: 'field' }, h('span', {}, label), input),
  )
  const activity = h('span', { class: 'dim activity', role: 'status' })
  const chosenIn = (field: HTMLElement): string => field.querySelector('select')?.value ?? ''
  watcher.addEventListener('change', () => watch(watcher.checked))
  const controls = [...starters, stopper, reload, environment, layers, ...fields, activity]
  return {
    element: h('div', { class: 'toolbar', role: 'group', 'aria-label': 'Run' }, controls),
    options: () => ({
      env: chosenIn(environment),
      with: JSON.parse(chosenIn(layers) || '[]'),
      repeat: Number(repeat.value || 1),
      headed: headed.checked,
      trace: trace.checked,
    }),
    update({ env, with: laid, environments, watched, ...status }) {
      const isBusy = status.activity === 'running' || status.activity === 'experimenting'
      // Unlike `disabled`, this leaves the focus where it is.
      for (const each of [...starters, reload]) each.setAttribute('aria-disabled', `${isBusy}`)
      stopper.setAttribute('aria-disabled', `${status.activity === 'idle' && !watched}`)
      watcher.checked = watched !== undefined
      const names = [...new Set(['default', ...environments, env])]
      setOptions(environment, names, env)
      environment.hidden = names.length < 2
      // Each choice adds one more to those that are laid over it already.
      const more = environments.filter((name) => name !== env && !laid.includes(name)).map((name) => [...laid, name])
      setOptions(layers, [[], ...(laid.length > 0 ? [laid] : []), ...more].map(layersOption), JSON.stringify(laid))
      layers.hidden = laid.length + more.length === 0
      const text = ACTIVITIES[status.activity] || (watched ? `Watching ${watched}` : '')
      if (activity.textContent !== text) activity.textContent = text
    },
  }
}

function layersOption(names: string[]): [string, string] {
  return [JSON.stringify(names), names.join(' + ') || 'nothing']
}

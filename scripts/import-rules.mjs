// Which folder may import which. check-imports.mjs enforces this table, and refuses a circle in it.

/** Every folder may import these. */
export const BASE_FOLDERS = ['model', 'values', 'errors', 'globals']

/** A `portable` folder also runs in browsers, so it imports none of Node's modules. */
export const FOLDERS = {
  model: { portable: true, imports: [] },
  values: { portable: true, imports: [] },
  errors: { portable: true, imports: [] },
  globals: { portable: true, imports: [] },
  os: { imports: [] },

  decorators: { portable: true, imports: [] },
  load: { imports: ['os'] },
  config: { imports: ['attempt', 'interop', 'load', 'mock', 'os', 'supervise'] },
  discover: { imports: ['attempt', 'decorators', 'load', 'mock', 'os'] },
  plan: { portable: true, imports: [] },
  dispatch: { portable: true, imports: [] },
  attempt: { portable: true, imports: [] },
  guard: { imports: ['attempt', 'os'] },
  executors: { imports: ['attempt', 'config', 'discover', 'guard', 'load', 'measure', 'os'] },
  report: { imports: ['os', 'plan'] },
  history: { imports: ['os'] },
  supervise: { imports: ['os'] },
  measure: { imports: ['load', 'os'] },
  drive: { imports: ['guard', 'os'] },
  ui: { imports: ['drive', 'history', 'playwright', 'report', 'snapshot'] },
  watch: { imports: ['drive', 'load', 'os'] },

  run: {
    imports: [
      'attempt',
      'config',
      'discover',
      'dispatch',
      'executors',
      'guard',
      'history',
      'load',
      'measure',
      'os',
      'plan',
      'report',
      'snapshot',
      'supervise',
    ],
  },
  diagnose: { imports: ['drive', 'history', 'os', 'report', 'run'] },
  compat: { imports: ['attempt', 'config', 'discover', 'executors', 'guard', 'history', 'load', 'plan', 'run'] },
  cli: {
    imports: [
      'config',
      'discover',
      'executors',
      'guard',
      'history',
      'load',
      'os',
      'plan',
      'report',
      'run',
      'supervise',
      'diagnose',
      'drive',
      'ui',
      'watch',
    ],
  },

  assert: { portable: true, imports: [] },
  suite: { portable: true, imports: ['attempt', 'discover'] },
  interop: { imports: ['assert', 'attempt', 'load', 'mock', 'suite'] },
  mock: { imports: ['load'] },
  snapshot: { imports: ['attempt', 'os'] },
  playwright: { imports: ['assert', 'attempt', 'decorators', 'load', 'os', 'snapshot', 'suite'] },
  standalone: { portable: true, imports: ['attempt', 'discover', 'dispatch', 'plan', 'report', 'run'] },
}

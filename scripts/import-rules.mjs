// Which folder may import which. check-imports.mjs enforces this table.

/** The folders of `src/` that hold further folders, each with a row of its own or the group's `*` row. */
export const GROUPS = ['base', 'core', 'features', 'libraries', 'compat', 'tools']

/** Every folder may import these. */
export const BASE_FOLDERS = ['base/model', 'base/values', 'base/errors', 'base/globals']

const CORE = ['base/*', 'config', 'decorators', 'core/*']
const BESIDE_CORE = [...CORE, 'features', 'features/*', 'report', 'libraries/*', 'compat/*']

/** A `portable` folder also runs in browsers, so it imports none of Node's modules. */
export const FOLDERS = {
  'base/*': { portable: true, imports: [] },
  'base/os': { imports: [] },

  decorators: { portable: true, imports: [] },
  config: { imports: CORE },
  'core/plan': { portable: true, imports: [] },
  'core/dispatch': { portable: true, imports: ['core/plan'] },
  'core/attempt': { portable: true, imports: [] },
  'core/*': { imports: CORE },

  features: { imports: BESIDE_CORE },
  'features/*': { imports: [...CORE, 'features/*', 'report', 'libraries/assert'] },
  report: { imports: [...CORE, 'features/*'] },

  'libraries/assert': { portable: true, imports: [] },
  'libraries/suite': { portable: true, imports: ['core/attempt', 'core/discover'] },
  'libraries/standalone': { portable: true, imports: ['core/*', 'features/quarantine', 'report'] },
  'libraries/*': { imports: ['base/os', 'config', 'decorators', 'core/*', 'features/*', 'libraries/*'] },

  'compat/mocha': { portable: true, imports: ['libraries/suite'] },
  'compat/*': { imports: BESIDE_CORE },
  'tools/*': { imports: [...BESIDE_CORE, 'tools/*'] },
}

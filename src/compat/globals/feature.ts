/** The config key `globals`. */
import { flag } from '../../../config/checks'
import type { Feature } from '../../core/run/feature'

declare module '../../../config/types' {
  interface Settings {
    /** Installs `describe`, `it`, `expect`, `jest` and the other globals of Mocha, Jest and Vitest. */
    globals?: boolean
  }
}

/** @internal */
export const globals: Feature = {
  keys: { globals: flag },
  configure: ({ settings, root }) =>
    settings.globals ? { installGlobals: async () => (await import('./install')).installGlobals(root) } : undefined,
}

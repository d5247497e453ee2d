/** What browser tests ask of the config before any of them loads. */

import type { Feature } from '../../core/run/feature'

export const browsers: Feature = {
  // The var is only the default of a browser's `baseURL`, so its pages could go to another system than the flag names.
  checkVarFlag(settings, { key, value, old }) {
    if (!/^baseUrl$/i.test(key)) return undefined
    const fixed = [settings, ...Object.values(settings.projects ?? {})]
      .map((owner) => Object(Object(owner).fixtures?.browserOptions))
      .map((options) => options.baseURL ?? options.context?.baseURL)
      // A var that the config gives another address, such as an API's, is not meant for the browser.
      .find((url) => url !== undefined && url !== value && (old ?? url) === url)
    const fix = 'Set baseURL in vars alone, or read it from an environment variable.'
    return fixed && `--var ${key} does not change the browser's baseURL, which the config sets to ${fixed}. ${fix}`
  },
}

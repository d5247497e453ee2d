/** Stands in for `vitest/config`, so that `staf init` can read a config whose packages are not installed. */
export const configDefaults = {
  include: ['**/*.{test,spec}.?(c|m)[jt]s?(x)'],
  exclude: ['**/dist/**', '**/cypress/**'],
}

export const { include: defaultInclude, exclude: defaultExclude } = configDefaults

export function defineConfig<Config>(config: Config): Config {
  return config
}

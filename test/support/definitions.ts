// Test definitions with no code behind them, for the pure parts of staf.
import { toTest } from '../../src/core/attempt/to-test'

/** `suites` is a path of names, outermost first. */
export function definition(name, { file = 'a.ts', suites = ['A'], style = 'direct', ...properties }: any = {}): any {
  const className = suites.join(' ')
  return {
    id: `${file}::${className}::${name}`,
    file,
    line: 1,
    span: [1, 1],
    className,
    name,
    style,
    fixtureRequests: [],
    properties: { testName: name, testClassName: className, tags: [], ...properties },
    suites: suites.map((each, depth) => ({ key: `${file}::${suites.slice(0, depth + 1).join(' ')}`, name: each })),
  }
}

export function planned(name, { needsProcess = false, ...options }: any = {}): any {
  const made = definition(name, options)
  return { id: made.id, name, definition: made, test: toTest(made), prerequisites: [], needsProcess }
}

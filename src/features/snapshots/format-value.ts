/** Writes a value as the text of a snapshot, in the format that Jest uses. */
import { format, type Plugin, plugins } from 'pretty-format'
import { sharedState } from '../../base/globals/shared-state'
import { processMask } from '../../base/values/mask'

const { AsymmetricMatcher, DOMCollection, DOMElement, Immutable, ReactElement, ReactTestComponent } = plugins

/** Their entries are private, so Jest writes each as an empty object, which would match any other. */
const WEB_COLLECTIONS: Plugin = {
  test: (value) =>
    /^(?:Headers|URLSearchParams|FormData)$/.test(String(value?.[Symbol.toStringTag])) && Symbol.iterator in value,
  serialize: (value: Iterable<[string, unknown]>, config, indentation, depth, refs, printer) => {
    const inner = indentation + config.indent
    const print = (part: unknown): string => printer(part, config, inner, depth + 1, refs)
    const lines = [...value].map(([name, each]) => `\n${inner}${print(name)} => ${print(each)},`)
    return `${Reflect.get(value, Symbol.toStringTag)} {${lines.join('')}${lines.length > 0 ? `\n${indentation}` : ''}}`
  },
}

/** As a plain function, a mock would match whatever calls it had. */
const MOCK_FUNCTIONS: Plugin = {
  test: (value) => typeof value === 'function' && value._isMockFunction === true,
  serialize(value, config, indentation, depth, refs, printer) {
    const name: string = value.getMockName()
    const label = name === 'jest.fn()' ? '[MockFunction]' : `[MockFunction ${name}]`
    const { calls, results } = value.mock
    if (calls.length === 0 || refs.includes(value)) return label
    return `${label} ${printer({ calls, results }, config, indentation, depth, [...refs, value])}`
  },
}

/** Those of `expect.addSnapshotSerializer` come first. */
function snapshotSerializers(): Plugin[] {
  const builtIn = [ReactTestComponent, ReactElement, DOMElement, DOMCollection, Immutable, AsymmetricMatcher]
  return sharedState('snapshotSerializers', () => [...builtIn, WEB_COLLECTIONS, MOCK_FUNCTIONS])
}

export function addSnapshotSerializer(serializer: object): void {
  snapshotSerializers().unshift(serializer as Plugin)
}

/** Secrets are masked, since baselines are committed. The text ends with a line end. */
export function formatValue(value: unknown): string {
  const options = { escapeRegex: true, escapeString: false, printFunctionName: false, printBasicPrototype: false }
  const text = processMask().mask(format(value, { ...options, plugins: snapshotSerializers() }))
  // git may change the line ends of a baseline, so a carriage return in the value is written as its symbol.
  const withSymbols = text.replaceAll('\r', '␍')
  // UTF-8 cannot hold half of a surrogate pair, as in a string that was cut inside an emoji.
  return `${withSymbols.replace(/\p{Surrogate}/gu, (half) => JSON.stringify(half).slice(1, -1)).trimEnd()}\n`
}

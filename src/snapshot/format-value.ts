/** Writes a value as the text of a snapshot, in the format that Jest uses. */
import { format, type Plugin, plugins } from 'pretty-format'
import { sharedState } from '../globals/shared-state'
import { processMask } from '../values/mask'

const { AsymmetricMatcher, DOMCollection, DOMElement, Immutable, ReactElement, ReactTestComponent } = plugins

/** Those of `expect.addSnapshotSerializer` come first. */
function snapshotSerializers(): Plugin[] {
  const builtIn = [ReactTestComponent, ReactElement, DOMElement, DOMCollection, Immutable, AsymmetricMatcher]
  return sharedState('snapshotSerializers', () => builtIn)
}

export function addSnapshotSerializer(serializer: object): void {
  snapshotSerializers().unshift(serializer as Plugin)
}

/** Secrets are masked, since baselines are committed. The text ends with a line end. */
export function formatValue(value: unknown): string {
  const options = { escapeRegex: true, escapeString: false, printFunctionName: false, printBasicPrototype: false }
  const text = processMask().mask(format(value, { ...options, plugins: snapshotSerializers() }))
  // git may change the line ends of a baseline, so a carriage return in the value is written as its symbol.
  return `${text.replaceAll('\r', '␍').trimEnd()}\n`
}

/** Draws a plan, with its dependencies and locks, as Graphviz DOT or Mermaid. */
import { innermostScope, serialGroupOf, withProject } from '../../base/model/definition'
import type { PlannedTest } from '../../base/model/executor'
import { type Mask, maskDeeply } from '../../base/values/mask'
import { namesIn } from '../../base/values/properties'

export const GRAPH_FORMATS = ['dot', 'mermaid'] as const

interface Node {
  key: string
  label: string
}

interface Graph {
  clusters: (Node & { nodes: Node[] })[]
  locks: Node[]
  edges: { from: string; to: string; kind: 'dependency' | 'lock' }[]
}

export function drawPlan(
  tests: readonly PlannedTest[],
  rules: { locks: Record<string, number>; serial: boolean; mask: Mask },
  format: (typeof GRAPH_FORMATS)[number],
): string {
  const keys = new Map(tests.map((test, index) => [test, `t${index}`]))
  const clusters = new Map<string, Graph['clusters'][number]>()
  const locks = new Map<string, Node>()
  const edges: Graph['edges'] = []
  for (const [test, key] of keys) {
    const { definition } = test
    const properties = test.test.testProperties
    const scope = innermostScope(definition)
    const isSerial = serialGroupOf(definition, properties, rules.serial) !== undefined
    const label = `${withProject(definition.className || definition.file, definition.project)}${definition.scenarioSuite ? ' (scenario)' : isSerial ? ' (serial)' : ''}`
    const cluster = clusters.get(scope) ?? { key: `cluster${clusters.size}`, label, nodes: [] }
    const alone = properties.exclusive === 'class' ? ' (exclusive in its class)' : ' (exclusive)'
    cluster.nodes.push({ key, label: `${test.name}${properties.exclusive ? alone : ''}` })
    clusters.set(scope, cluster)
    for (const from of test.prerequisites.flatMap((other) => keys.get(other) ?? [])) {
      edges.push({ from, to: key, kind: 'dependency' })
    }
    for (const name of namesIn(properties.locks)) {
      const capacity = Object.hasOwn(rules.locks, name) ? rules.locks[name] : 1
      const lock = locks.get(name) ?? { key: `lock${locks.size}`, label: `lock ${name} (${capacity})` }
      locks.set(name, lock)
      edges.push({ from: key, to: lock.key, kind: 'lock' })
    }
  }
  const graph = maskDeeply({ clusters: [...clusters.values()], locks: [...locks.values()], edges }, rules.mask)
  return `${(format === 'dot' ? asDot(graph) : asMermaid(graph)).join('\n')}\n`
}

function asDot({ clusters, locks, edges }: Graph): string[] {
  const quote = (text: string): string =>
    `"${text
      .replace(/["\\]/g, '\\$&')
      .replaceAll('&', '&amp;')
      .replace(/\p{Cc}/gu, ' ')}"`
  return [
    'digraph plan {',
    '  rankdir=LR',
    '  node [shape=box]',
    ...clusters.flatMap(({ key, label, nodes }) => [
      `  subgraph ${key} {`,
      `    label=${quote(label)}`,
      ...nodes.map((node) => `    ${node.key} [label=${quote(node.label)}]`),
      '  }',
    ]),
    ...locks.map(({ key, label }) => `  ${key} [label=${quote(label)} shape=hexagon]`),
    ...edges.map(
      ({ from, to, kind }) => `  ${from} -> ${to}${kind === 'lock' ? ' [style=dashed arrowhead=none]' : ''}`,
    ),
    '}',
  ]
}

function asMermaid({ clusters, locks, edges }: Graph): string[] {
  const quote = (text: string): string =>
    `"${text.replace(/[^\p{L}\p{N} ().,_/-]/gu, (char) => `#${char.codePointAt(0)};`)}"`
  return [
    'flowchart LR',
    ...clusters.flatMap(({ key, label, nodes }) => [
      `  subgraph ${key}[${quote(label)}]`,
      ...nodes.map((node) => `    ${node.key}[${quote(node.label)}]`),
      '  end',
    ]),
    ...locks.map(({ key, label }) => `  ${key}{{${quote(label)}}}`),
    ...edges.map(({ from, to, kind }) => `  ${from} ${kind === 'lock' ? '-.-' : '-->'} ${to}`),
  ]
}

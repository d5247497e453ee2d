/** Writes the small part of YAML that TAP diagnostics need. Keys are staf's own; values may be any text. */
import { plainText } from '../../base/values/plain-text'
import { escapeWorkflowCommandsInJson } from '../../base/values/workflow-commands'

export type YamlValue = null | boolean | number | string | YamlValue[] | YamlMap
export type YamlMap = { [key: string]: YamlValue | undefined }

/** Text that a block cannot hold exactly, or with a line that a TAP parser or a CI runner might act on. */
const NEEDS_QUOTES =
  /^\s|\s\n$|[^\S\n]$|\n[^\S\n]+\n|(?:^|\n)[^\S\n]*(?:\.\.\.|---|::|(?:not )?ok\b|Bail out!|\d+\.\.\d)|##\[|\ufeff/i

export function yamlLines(map: YamlMap, indent: string): string[] {
  return Object.entries(map).flatMap(([key, value]) => (value === undefined ? [] : entry(`${key}:`, value, indent)))
}

function entry(label: string, value: YamlValue, indent: string): string[] {
  const deeper = `${indent}  `
  if (typeof value === 'string') return textEntry(indent + label, plainText(value), deeper)
  if (value === null || typeof value !== 'object' || Object.keys(value).length === 0) {
    return [`${indent}${label} ${JSON.stringify(value)}`]
  }
  if (Array.isArray(value)) return [indent + label, ...value.flatMap((item) => entry('-', item, deeper))]
  const [first = '', ...rest] = yamlLines(value, deeper)
  return label === '-' ? [`${indent}- ${first.trimStart()}`, ...rest] : [indent + label, first, ...rest]
}

function textEntry(label: string, text: string, indent: string): string[] {
  if (!text.includes('\n') || NEEDS_QUOTES.test(text))
    return [`${label} ${escapeWorkflowCommandsInJson(JSON.stringify(text))}`]
  const lines = text.replace(/\n$/, '').split('\n')
  return [`${label} ${text.endsWith('\n') ? '|' : '|-'}`, ...lines.map((line) => indent + line)]
}

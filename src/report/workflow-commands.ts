/** Writes GitHub's workflow commands, and keeps other text from being read as one. */

/** The Actions runner obeys `::` at the start of a line, after any white space, and `##[` anywhere. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: a colour code may stand before the colons
const COMMAND = /^((?:[^\S\n]|\x1b\[\d+m)*:)(?=:)|(##)(?=\[)/gm

export function defuse(text: string): string {
  return text.replace(COMMAND, '$&\\')
}

/** For JSON text, where an escape changes no value. */
export function defuseJson(text: string): string {
  return text.replaceAll('##[', '#\\u0023[')
}

export function workflowCommand(
  name: string,
  properties: Record<string, string | number | undefined>,
  message: string,
): string {
  const list = Object.entries(properties)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${key}=${String(value).replace(/[%\r\n:,]/g, encodeURIComponent)}`)
  return `::${name} ${list.join(',')}::${message.replace(/[%\r\n]/g, encodeURIComponent)}\n`
}

/** Writes GitHub's workflow commands, and keeps other text from being read as one. */

/** The Actions runner takes as a command `::` at the start of a line, after any white space, and `##[` anywhere. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: a colour code may stand before the colons
const COMMAND = /^((?:[^\S\n]|\x1b\[\d+m)*:)(?=:)|(##)(?=\[)/gm

export function escapeWorkflowCommands(text: string): string {
  return text.replace(COMMAND, '$&\\')
}

/** For JSON text, where an escape changes no value. */
export function escapeWorkflowCommandsInJson(text: string): string {
  return text.replaceAll('##[', '#\\u0023[')
}

export function escapeWorkflowCommandsInXml(text: string): string {
  return text.replaceAll('##[', '##&#91;').replace(/^([^\S\n]*:):/gm, '$1&#58;')
}

/** Escapes all that goes to one stream, also a command that is split over writes. JSON keeps its values. */
export class WorkflowCommandEscaper {
  /** As much of the current line as could be part of a command. */
  private context = ''

  escape(text: string): string {
    const { context } = this
    this.skip(text)
    return escapeWorkflowCommands((context + text).replaceAll('##[', '##\\u005b')).slice(context.length)
  }

  /** For text that is written as it is. */
  skip(text: string): void {
    const all = this.context + text
    const line = all.slice(Math.max(all.lastIndexOf('\n'), all.lastIndexOf('\r')) + 1).trimStart()
    this.context = line === '' || line === ':' ? line : `x${line.slice(-2)}`
  }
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

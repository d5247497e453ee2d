/** Finds the lines of a `.env` file that dotenv is likely to read otherwise than their author meant. */

/** dotenv's grammar for one entry: a quoted value may span lines, and `#` ends one with no quotes. */
const ENTRY =
  /[^\S\n]*(?:export[^\S\n]+)?[\w.-]+(?:[^\S\n]*=|:(?=\s))[^\S\n]*(?:(?<quoted>(?<quote>['"`])(?:\\\k<quote>|(?!\k<quote>)[\s\S])*\k<quote>)[^\S\n]*(?:#.*)?$|(?<bare>.*))/my

const MAX_WARNINGS = 10

/** No message quotes any part of a line, which may hold a secret. */
export function findEnvMistakes(text: string, name: string): string[] {
  const content = text.replace(/\r\n?/g, '\n')
  const warnings: string[] = []
  for (let [offset, line] = [0, 1]; offset < content.length && warnings.length < MAX_WARNINGS; ) {
    ENTRY.lastIndex = offset
    const entry = ENTRY.exec(content)
    const end = content.indexOf('\n', offset + (entry?.[0].length ?? 0))
    const lines = content.slice(offset, end < 0 ? undefined : end)
    const mistake = mistakeIn(lines, entry?.groups)
    if (mistake) warnings.push(`${name}:${line}: ${mistake}`)
    offset += lines.length + 1
    line += lines.split('\n').length
  }
  return warnings
}

function mistakeIn(lines: string, entry: Record<string, string | undefined> | undefined): string | undefined {
  if (/^\s*(#|$)/.test(lines) || !/[^\0\s]/.test(lines)) return undefined
  // UTF-8 that is read as UTF-16 shows as characters of East Asian scripts. NAME= gives at least two in a row.
  const isGarbled = /[\0\uFFFD]/.test(lines) || (!entry && /^\s*[\u2000-\uFFFF]{2}/.test(lines))
  if (isGarbled)
    return 'this line is in another encoding than the rest of the file. Type it again, and save the file as UTF-8.'
  if (!entry) return 'this line sets nothing. Write NAME=value, or start a comment with #.'
  const { quoted, quote, bare } = entry
  if (quoted === undefined) return mistakeInBareValue(bare as string, lines)
  if (/\n\s*(export\s+)?[A-Z_][A-Z\d_]*=['"`]$/.test(quoted))
    return 'the quote is not closed on this line, so the value takes in the next entry. Close it.'
  if (
    quote === '"' &&
    /\\[nr]/.test(quoted) &&
    /^"([A-Za-z]:|\.{1,2}|\\|%\w+%|[A-Z\d]+(?=\\[nr][a-z][\w.]*"))\\|\\[^nrt"\\]/.test(quoted)
  ) {
    return 'in double quotes, \\n and \\r become line breaks. For a backslash, use single quotes.'
  }
  return undefined
}

function mistakeInBareValue(value: string, line: string): string | undefined {
  if (/^['"`“”‘’]/.test(value))
    return 'the quotes do not enclose the value, so they become part of it. Put one straight quote at each end.'
  if (/^[^#]*[^\s#]#/.test(line))
    return '# starts a comment, so the value ends there. Put the value in single quotes, or a space before the comment.'
  return undefined
}

/** Finds the HTTP statuses in an error, since a 401 and a 500 from one line of a test are different problems. */
import type { ErrorRecord } from '../../base/model/events'

const STATUS = /^(?:20[0-46]|30[1-478]|40\d|41[0-35]|42[2-4689]|431|451|50[0-478]|511|52[0-4])$/
/** A number that stands alone: not in a path, an id, a version or a duration. */
const NUMBER = /(?<![\w/#.=-]|\S:)\d+(?![\w/%-]|\.\d| ms)|(?<=status\w*"?[=:])\d+/gi
const ABOUT_HTTP = /\b(?:GET|POST|PUT|PATCH|DELETE|HEAD)\b|[Ss]tatus|HTTP|http|[Rr]e(?:spon|quest)/
const WORD_BEFORE = /\b(?:got|code|error|with|returned|answered|received|gave|was):? $/i
const REASON_AFTER = /^[ :"(-]+(?:Bad|Unauthorized|Forbidden|Not |Conflict|Too |Internal|Service|Gateway|Unprocessable)/

export function httpStatuses(text: string, { fields = {} }: ErrorRecord): string[] {
  const numbers = [...text.matchAll(NUMBER)]
  const statuses = numbers.filter(([number]) => STATUS.test(number))
  // As in `404 !== 200`.
  const comparesStatuses = numbers.length > 1 && statuses.length === numbers.length
  const isStatus = ({ 0: number, index }: RegExpExecArray): boolean =>
    text.trim() === number ||
    WORD_BEFORE.test(text.slice(0, index)) ||
    REASON_AFTER.test(text.slice(index + number.length))
  const inText = comparesStatuses || ABOUT_HTTP.test(text) ? statuses : statuses.filter(isStatus)
  const inFields = [fields.status, fields.statusCode].map(String).filter((value) => STATUS.test(value))
  return [...new Set([...inText.map(([number]) => number), ...inFields])]
}

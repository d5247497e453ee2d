/** Finds the links and the description among a test's properties. */

import type { AttemptRecord, Json, RunInfo, TestInfo } from '../../base/model/events'
import { isFailure } from '../../base/model/run-record'
import { oneLine, plainText } from '../../base/values/plain-text'

export interface Link {
  property: string
  /** The value as the test gave it. */
  text: string
  url: string
}

const NEVER_LINKS = new Set(['testName', 'testClassName', 'description'])

/** No other scheme becomes a link, so that a value cannot run a script in the report. */
const WEB_ADDRESS = /^https?:\/\/\S+$/i

type Links = Pick<RunInfo, 'links'>

/** With the trace of the attempt that explains its failure, or else of its last one. */
export function linksOf(
  test: Pick<TestInfo, 'properties'> & { attempts?: AttemptRecord[]; knownIssue?: string | undefined },
  info: Links,
): Link[] {
  const attempt = test.attempts?.findLast(({ status }) => isFailure(status)) ?? test.attempts?.at(-1)
  const trace = attempt && traceLink(attempt, info)
  const { knownIssue: ticket, properties } = test
  const issue = ticket && ticket !== properties.ticket ? propertyLinks({ ticket }, info) : []
  return [...issue, ...propertyLinks(properties, info), ...(trace ? [trace] : [])]
}

export function traceLink({ traceId }: AttemptRecord, info: Links): Link | undefined {
  return traceId ? propertyLinks({ traceId }, info)[0] : undefined
}

function propertyLinks(properties: TestInfo['properties'], { links = {} }: Links): Link[] {
  return Object.entries(properties).flatMap(([property, values]) => {
    if (NEVER_LINKS.has(property)) return []
    const template = Object.hasOwn(links, property) ? links[property] : undefined
    return (Array.isArray(values) ? values : [values]).flatMap((value) => {
      const url = addressOf(value, template)
      return url === undefined ? [] : { property, text: String(value), url }
    })
  })
}

function addressOf(value: Json, template: string | undefined): string | undefined {
  if (typeof value !== 'string' && typeof value !== 'number') return undefined
  const text = oneLine(String(value)).trim()
  if (WEB_ADDRESS.test(text)) return text
  // The template is checked here too, since it may come from a journal.
  if (template === undefined || text === '' || !WEB_ADDRESS.test(template)) return undefined
  return template.split('{}').join(text.split('/').map(encodeURIComponent).join('/'))
}

export function descriptionOf({ properties: { description } }: Pick<TestInfo, 'properties'>): string | undefined {
  return (typeof description === 'string' && plainText(description).trim()) || undefined
}

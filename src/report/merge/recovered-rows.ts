/** Gives the attempts of a method whose `@each` provider failed, or was not called, to the rows that a rerun got for it. */
import { rowIdMatcher, withoutProject } from '../../base/model/definition'
import type { AttemptRecord, RunEvent, TestInfo } from '../../base/model/events'
import { type NamedRun, plannedIn } from './merge'

/** `isEnough` tells whether the reruns that have a method's rows have all of them. */
export function withRecoveredRows(
  events: readonly RunEvent[],
  reruns: readonly NamedRun[],
  isEnough: (reruns: readonly NamedRun[]) => boolean,
): RunEvent[] {
  const attempts = events.filter((event) => event.type === 'attemptEnded')
  const ran = new Set(attempts.map(({ id }) => id))
  const failed = new Set(attempts.filter(({ result }) => lacksRows(result)).map(({ id }) => id))
  const laterIds = new Set(reruns.flatMap((rerun) => plannedIn(rerun.events).map(({ id }) => id)))
  const withLabels = new Set([...laterIds].flatMap((id) => (id.includes('[') ? id.split('[')[0] : [])))
  // A run that stopped early may not have called the provider.
  const mayLackRows = ({ id, repeatOf = id, project }: TestInfo): boolean =>
    !ran.has(id) && !laterIds.has(id) && withLabels.has(withoutProject(repeatOf, project).split('[')[0])
  const recovered = new Map<string, TestInfo[]>()
  for (const method of plannedIn(events).filter((test) => failed.has(test.id) || mayLackRows(test))) {
    const withRows = reruns.filter((rerun) => rowsIn(rerun, method).length > 0)
    const rows = new Map(withRows.flatMap((rerun) => rowsIn(rerun, method)).map((row) => [row.id, row]))
    if (isEnough(withRows)) recovered.set(method.id, [...rows.values()])
  }
  return events.flatMap((event): RunEvent | RunEvent[] => {
    if (event.type === 'testsPlanned')
      return { ...event, tests: event.tests.flatMap((test) => recovered.get(test.id) ?? test) }
    return ('id' in event && recovered.get(event.id)?.map(({ id }) => ({ ...event, id }))) || event
  })
}

function lacksRows({ errors }: AttemptRecord): boolean {
  return errors.some(({ name, message }) => name === 'DataError' || message.startsWith('The provider of @each'))
}

/** Skipped rows are left out, since a skip does not clear the failure before it. */
function rowsIn({ events }: NamedRun, method: TestInfo): TestInfo[] {
  const tests = plannedIn(events)
  if (tests.some(({ id }) => id === method.id)) return []
  const skipped = new Set(
    events.flatMap((event) => (event.type === 'attemptEnded' && event.result.status === 'skipped' ? event.id : [])),
  )
  const isRow = rowIdMatcher(method)
  return tests.filter(({ id }) => isRow(id) && !skipped.has(id))
}

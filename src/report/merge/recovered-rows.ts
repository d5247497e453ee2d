/** Gives the attempts of a method whose `@each` provider failed to the rows that a rerun got for it. */
import { withoutProject } from '../../base/model/definition'
import type { AttemptRecord, RunEvent, TestInfo } from '../../base/model/events'
import { type NamedRun, plannedIn } from './merge'

/** `isEnough` tells whether the reruns that have a method's rows have all of them. */
export function withRecoveredRows(
  events: readonly RunEvent[],
  reruns: readonly NamedRun[],
  isEnough: (reruns: readonly NamedRun[]) => boolean,
): RunEvent[] {
  const failed = new Set(
    events.flatMap((event) => (event.type === 'attemptEnded' && lacksRows(event.result) ? event.id : [])),
  )
  const recovered = new Map<string, TestInfo[]>()
  for (const method of plannedIn(events).filter(({ id }) => failed.has(id))) {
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
  // The project and the round of `--repeat` follow the row's label.
  const { id, repeatOf = id, project } = method
  const bare = withoutProject(repeatOf, project)
  const [start, end] = [`${bare}[`, `]${id.slice(bare.length)}`]
  return tests.filter((test) => test.id.startsWith(start) && test.id.endsWith(end) && !skipped.has(test.id))
}

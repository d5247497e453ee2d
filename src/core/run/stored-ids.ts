/** The ids that events and history use: masked, and numbered where two tests' ids would mask alike. */
import { type TestDefinition, withoutProject, withProject } from '../../base/model/definition'
import type { RunEvent, TestInfo } from '../../base/model/events'
import { type Mask, maskNothing } from '../../base/values/mask'

export class StoredIds {
  private readonly stored = new Map<string, string>()
  private readonly originals = new Map<string, string>()
  /** By original id, such as ` (2)`. */
  private readonly numbers = new Map<string, string>()

  constructor(private readonly mask: Mask) {}

  /** Call it with all tests in the order found, so that a test's number does not depend on which tests are chosen. */
  reserve(tests: readonly TestDefinition[]): void {
    numberLookalikes(tests, this.mask)
    if (this.mask === maskNothing) return
    for (const { id } of tests) if (this.mask(id) === id) this.of(id)
    for (const { id, project } of tests) {
      const bare = withoutProject(id, project)
      if (this.stored.has(id)) continue
      const stored = this.of(bare)
      if (project !== undefined) this.remember(id, this.mask(withProject(stored, project)), this.numbers.get(bare))
    }
  }

  /** An id is masked only once, so that it still names its test after a secret changes. A stored id stays as it is. */
  of(id: string): string {
    if (this.mask === maskNothing) return id
    const known = this.stored.get(id)
    if (known !== undefined) return known
    if (this.originals.has(id)) return id
    const [, copied = '', round] = /^(.*)(#\d+)$/s.exec(id) ?? []
    if (this.stored.has(copied)) return this.remember(id, this.of(copied) + round, this.numbers.get(copied))
    const masked = this.mask(id)
    let number = ''
    for (let count = 2; this.originals.has(masked + number); count++) number = ` (${count})`
    return this.remember(id, masked + number, number)
  }

  /** The id that discovery gave the test, for a stored id that a user copied from a report. */
  original(id: string): string {
    return this.originals.get(id) ?? this.originals.get(id.replace(/#\d+$/, '')) ?? id
  }

  /** The event with stored ids in place of the original ones. */
  inEvent(event: RunEvent): RunEvent {
    if (this.mask === maskNothing) return event
    if (event.type === 'testsPlanned') return { ...event, tests: event.tests.map((test) => this.inTest(test)) }
    if (event.type === 'paused' && event.failed) return { ...event, failed: event.failed.map((id) => this.of(id)) }
    if (event.type === 'attemptEnded' && event.result.blockedBy !== undefined) {
      return {
        ...event,
        id: this.of(event.id),
        result: { ...event.result, blockedBy: this.of(event.result.blockedBy) },
      }
    }
    return 'id' in event ? { ...event, id: this.of(event.id) } : event
  }

  /** The name gets the number too, since JUnit and Allure tell tests apart by it. */
  inTest(test: TestInfo): TestInfo {
    const copy = { ...test, id: this.of(test.id), name: test.name + (this.numbers.get(test.id) ?? '') }
    if (test.repeatOf !== undefined) copy.repeatOf = this.of(test.repeatOf)
    return copy
  }

  private remember(id: string, stored: string, number: string | undefined): string {
    this.stored.set(id, stored)
    this.originals.set(stored, id)
    if (number) this.numbers.set(id, number)
    return stored
  }
}

/** Files that are named after a test must tell these apart. The first has no number, so its files keep their names. */
function numberLookalikes(tests: readonly TestDefinition[], mask: Mask): void {
  const counts = new Map<string, number>()
  for (const test of tests) {
    const key = mask(test.id).normalize()
    const count = (counts.get(key) ?? 0) + 1
    counts.set(key, count)
    if (count > 1) test.lookalike = count
  }
}

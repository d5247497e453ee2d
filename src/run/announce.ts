/** Tells the log of each planned test once, with what history knows of it. */
import type { ResolvedConfig } from '../../config/resolve'
import { describeTest } from '../discover/roster'
import type { History } from '../history/history'
import type { TestInfo } from '../model/events'
import type { PlannedTest } from '../model/executor'
import type { RunLog } from './run-log'

/** Keeps a journal's lines short. */
const BATCH = 1000

export class Announcer {
  private readonly announced = new Set<PlannedTest>()

  constructor(
    private readonly config: ResolvedConfig,
    private readonly history: History,
    private readonly log: RunLog,
  ) {}

  announce(tests: Iterable<PlannedTest>): void {
    const infos: TestInfo[] = []
    for (const planned of tests) {
      if (this.announced.has(planned)) continue
      this.announced.add(planned)
      infos.push(this.describe(planned))
    }
    this.tell(infos)
  }

  /** A resumed run's tests stay as they were told then: history has moved since, and quarantine with it. */
  announceAgain(infos: readonly TestInfo[], found: ReadonlyMap<string, PlannedTest>): void {
    for (const { id, quarantine } of infos) {
      const planned = found.get(id)
      if (planned) this.announced.add(Object.assign(planned, { quarantine }))
    }
    this.tell(infos)
  }

  private tell(infos: readonly TestInfo[]): void {
    for (let from = 0; from < infos.length; from += BATCH) {
      this.log.emit({ type: 'testsPlanned', tests: infos.slice(from, from + BATCH) })
    }
  }

  private describe(planned: PlannedTest): TestInfo {
    const { quarantine, mask } = this.config
    const id = mask(planned.repeatOf ?? planned.id)
    // `quarantine: false` on a test keeps it out of the automatic kind.
    const mayEnter = quarantine && planned.test.testProperties.quarantine !== false
    if (mayEnter) planned.quarantine ??= this.history.quarantineReason(id, quarantine)
    const info = describeTest(planned)
    const recent = this.history.recent(id)
    if (recent.length > 0) info.recent = recent
    return info
  }
}

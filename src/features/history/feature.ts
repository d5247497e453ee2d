/** History: what earlier runs say about each test. */
import type { Feature } from '../../core/run/feature'
import { historyOf } from './history'

export const history: Feature = {
  join(run) {
    const stored = historyOf(run)
    return {
      historyOf: stored.of,
      mark(test, info) {
        const recent = run.runFolder ? stored.recent(run.ids.of(test.repeatOf ?? test.id)) : []
        if (recent.length > 0) info.recent = recent
      },
      store: (record) => record.info.disturbances ?? stored.record(record),
    }
  },
}

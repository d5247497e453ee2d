/** Quarantine: a test whose failures cannot fail the run, by its own property or by its history. */
import * as v from 'valibot'
import { object, positiveInteger, required } from '../../../config/checks'
import type { Feature } from '../../core/run/feature'
import { historyOf } from '../history/history'
import { quarantineReasonOf } from './quarantine'
import { checkQuarantine, markQuarantined, ownQuarantineReason } from './quarantine-check'

declare module '../../../config/types' {
  interface Settings {
    quarantine?: { flakeRate: number; minRuns: number }
  }
  interface PartialSettings {
    quarantine?: Partial<NonNullable<Settings['quarantine']>>
  }
}

const flakeRate = required((rate) => typeof rate === 'number' && rate > 0 && rate <= 1, 'a number above 0, up to 1')

/** @internal */
export const quarantine: Feature = {
  keys: { quarantine: v.optional(object('quarantine', { flakeRate, minRuns: positiveInteger })) },
  join(run) {
    const { ids } = run
    const rule = run.runFolder ? run.config.settings.quarantine : undefined
    return {
      mark(planned, info) {
        let reason = ownQuarantineReason(planned)
        // `quarantine: false` on a test keeps it out of automatic quarantine.
        if (rule && planned.test.testProperties.quarantine !== false)
          reason ??= quarantineReasonOf(historyOf(run).letters(ids.of(planned.repeatOf ?? planned.id)), rule)
        markQuarantined(planned, reason, info)
      },
      finish() {
        const dropped = [...(run.loop?.resultHooks.droppedByExcusedFailure ?? [])]
        checkQuarantine(run.events.record, run.control, new Map(dropped.map(([id, by]) => [ids.of(id), ids.of(by)])))
      },
    }
  },
}

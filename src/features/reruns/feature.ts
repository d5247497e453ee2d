/** Reruns: `--last-failed` and `--resume`. */
import { PLANNING, RUN } from '../../base/model/flags'
import type { Feature, RunPart } from '../../core/run/feature'
import { historyOf } from '../history/history'

export const reruns: Feature = {
  flags: {
    'last-failed': { commands: PLANNING, help: 'choose what failed or broke last time' },
    resume: { commands: RUN, help: 'continue the last unfinished run' },
  },
  async join(run): Promise<RunPart> {
    const isRerun = 'last-failed' in run.flags
    if (isRerun) run.events.record.info.rerun = true
    const announcePlan = run.flags.resume && (await import('./resume')).resumeRun(run)
    return {
      announcePlan,
      async narrowTests(found) {
        if (isRerun && !announcePlan) return (await import('./last-failed')).narrowToPending(found, run)
        if (historyOf(run).pendingReruns(run.events.record.info).size > 0)
          (await import('./last-failed')).testsOfPendingFiles(found, run)
        return undefined
      },
    }
  },
}

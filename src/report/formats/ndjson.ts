/** The `ndjson` reporter: each event as one line of JSON. */
import type { Reporter } from '../../base/model/reporter'
import type { ReportOutput } from '../output/output'

export function createNdjsonReporter(output: ReportOutput): Reporter {
  return { onEvent: (event) => output.write(`${JSON.stringify(event)}\n`) }
}

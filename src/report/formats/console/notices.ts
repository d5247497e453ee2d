/** Prints the events that concern the whole run: its start, warnings and pauses. */
import type { RunEvent } from '../../../base/model/events'
import type { RunRecord } from '../../../base/model/run-record'
import { oneLine, plainText, plural } from '../../../base/values/plain-text'
import type { Screen } from '../../output/screen'
import type { Colors } from '../../text/colors'

export function createNotices(
  screen: Screen,
  colors: Colors,
  quiet: boolean,
): (event: RunEvent, run: RunRecord) => void {
  let announced = quiet
  return (event, run) => {
    if (event.type === 'warning') screen.warn(`${colors.yellow('Warning:')} ${plainText(event.message)}`)
    else if (!announced && 'id' in event) {
      announced = true
      screen.line(`${colors.dim(startLine(run))}\n`)
    } else if (!quiet && (event.type === 'paused' || event.type === 'resumed')) {
      const back = event.cause === 'outage' ? 'the environment is healthy again' : 'the services are ready again'
      screen.line(colors.yellow(event.type === 'paused' ? oneLine(`Paused: ${event.reason}`) : `Resumed: ${back}`))
      screen.flush()
    }
  }
}

function startLine({ info, tests }: RunRecord): string {
  const facts = [
    `Running ${plural(tests.size, 'test')}`,
    info.env && info.env !== 'default' && `environment ${info.env}`,
    info.overRedis ? 'over Redis' : info.workers > 0 && plural(info.workers, 'worker'),
    !info.overRedis && info.threadCount > 1 && `${info.threadCount} threads${info.workers > 1 ? ' each' : ''}`,
    info.shard && `shard ${info.shard.index}/${info.shard.total}`,
    info.shuffleSeed !== undefined && `shuffle seed ${info.shuffleSeed}`,
  ]
  return oneLine(facts.filter(Boolean).join(', '))
}

/** Tells of what happens to the run as a whole, as it happens: its start, warnings and pauses. */
import type { RunEvent } from '../../model/events'
import type { RunRecord } from '../../model/run-record'
import type { Paint } from '../paint'
import { oneLine, plainText } from '../plain-text'
import type { Screen } from '../screen'
import { count } from '../verdict'

export function createNotices(screen: Screen, paint: Paint, quiet: boolean): (event: RunEvent, run: RunRecord) => void {
  let announced = quiet
  return (event, run) => {
    if (event.type === 'warning') screen.warn(`${paint.yellow('Warning:')} ${plainText(event.message)}`)
    else if (!announced && 'id' in event) {
      announced = true
      screen.line(`${paint.dim(opening(run))}\n`)
    } else if (!quiet && (event.type === 'paused' || event.type === 'resumed')) {
      const back = event.cause === 'outage' ? 'the environment is healthy again' : 'the services are ready again'
      screen.line(paint.yellow(event.type === 'paused' ? oneLine(`Paused: ${event.reason}`) : `Resumed: ${back}`))
      screen.flush()
    }
  }
}

function opening({ info, tests }: RunRecord): string {
  const facts = [
    `Running ${count(tests.size, 'test')}`,
    info.env && info.env !== 'default' && `environment ${info.env}`,
    info.overRedis ? 'over Redis' : info.workers > 0 && count(info.workers, 'worker'),
    !info.overRedis && info.threadCount > 1 && `${info.threadCount} threads${info.workers > 1 ? ' each' : ''}`,
    info.shard && `shard ${info.shard.index}/${info.shard.total}`,
    info.shuffleSeed !== undefined && `shuffle seed ${info.shuffleSeed}`,
  ]
  return oneLine(facts.filter(Boolean).join(', '))
}

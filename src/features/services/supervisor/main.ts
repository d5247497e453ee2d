/** The entry of a supervisor or guardian process. The first message on its channel says which it is. */
import { Socket } from 'node:net'
import { realTime } from '../../../base/globals/real-time'
import { identifySelf } from '../../../base/os/process-table'
import { CHANNEL_FD, type IpcChannel, type IpcMessage, openChannel, spawnPeer } from '../ipc-channel'
import type { ServiceSpec } from '../service-spec'
import { RESTART_PAUSE_MS, Supervisor } from './supervisor'

let supervisor: Supervisor | undefined

const launcher: IpcChannel = openChannel(new Socket({ fd: CHANNEL_FD, readable: true, writable: true }), (message) => {
  if (message.type === 'supervise') {
    supervisor = new Supervisor(launcher, message)
    supervisor.run().then(() => process.exit())
  } else if (message.type === 'guard') void guard(message.plan)
  else if (supervisor) supervisor.receive(launcher, message)
  else exitIfDismissed(message)
})

/** Revives a daemon's supervisor each time that it ends without sending `dismissed`. */
async function guard(spec: ServiceSpec): Promise<void> {
  const guardian = identifySelf()
  for (let channel = launcher; ; ) {
    await channel.closed
    await realTime().sleep(RESTART_PAUSE_MS)
    channel = spawnPeer({ type: 'supervise', plan: spec, wantsOutput: false, revival: true, guardian }, exitIfDismissed)
  }
}

function exitIfDismissed({ type }: IpcMessage): void {
  if (type === 'dismissed' || type === 'taken' || type === 'gaveUp') process.exit()
}

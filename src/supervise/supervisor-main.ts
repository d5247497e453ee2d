/** The entry of a supervisor or guardian process. The first message on its link says which it is. */
import { Socket } from 'node:net'
import { realTime } from '../model/real-time'
import { LINK_DESCRIPTOR, type Link, launch, type Message, openLink } from './link'
import type { Plan } from './plan'
import { identify } from './process-table'
import { REVIVAL_PAUSE, Supervisor } from './supervisor'

let supervisor: Supervisor | undefined

const launcher: Link = openLink(new Socket({ fd: LINK_DESCRIPTOR, readable: true, writable: true }), (message) => {
  if (message.type === 'supervise') {
    supervisor = new Supervisor(launcher, message)
    supervisor.run().then(() => process.exit())
  } else if (message.type === 'guard') void guard(message.plan)
  else if (supervisor) supervisor.receive(launcher, message)
  else leaveIfUnwanted(message)
})

/** Revives a daemon's supervisor each time that it ends without a dismissal. */
async function guard(plan: Plan): Promise<void> {
  const guardian = identify(process.pid)
  for (let link = launcher; ; ) {
    await link.closed
    await realTime().sleep(REVIVAL_PAUSE)
    link = launch({ type: 'supervise', plan, wantsOutput: false, revival: true, guardian }, leaveIfUnwanted)
  }
}

function leaveIfUnwanted({ type }: Message): void {
  if (type === 'dismissed' || type === 'taken' || type === 'gaveUp') process.exit()
}

/** A worker process: it loads the run's config, and does as its parent orders until it is closed. */
import { Socket } from 'node:net'
import { ConfigLoadError, loadConfig } from '../../config/load'
import { recordError } from '../model/errors'
import { type Mask, maskNothing } from '../model/mask'
import { ORDER_VARIABLE } from '../model/measuring'
import { unpack } from './carry'
import { InProcessExecutor } from './in-process'
import { Leftovers } from './leftovers'
import { ProcessGuard } from './process-guard'
import { beforeSelfKill } from './self-kill'
import { writeFully } from './terminal'
import { Watchdog } from './watchdog'
import { WorkerJobs } from './worker-jobs'
import { DESCRIPTORS, encode, type News, type Order, readMessages, type WorkerSetup } from './worker-messages'

/** How much of an attempt's output is sent ahead of its result, at the cost of a write for each piece. */
const EARLY_OUTPUT = 262_144

const guard = new ProcessGuard(true)
const leftovers = new Leftovers(guard)
const input = new Socket({ fd: DESCRIPTORS.orders, readable: true, writable: false })
const kill = process.kill.bind(process)
const early: Order[] = []
let serving: { executor: InProcessExecutor; jobs: WorkerJobs } | undefined
let mask: Mask = maskNothing
let orders = 0
let unfinished = 0
/** The parent has nothing more for this worker, so a wait that nothing here can end is hopeless. */
let mayGiveUp = false

function tell(news: News): void {
  try {
    writeFully(DESCRIPTORS.news, encode(news))
  } catch {
    dieWithParent()
  }
}

function dieWithParent(): void {
  leftovers.kill()
  kill(process.platform === 'win32' ? process.pid : -process.pid, 'SIGKILL')
}

/** While there is work, the pipe does not keep the event loop alive, so that the loop can be seen to run dry. */
function track(work: Promise<void>): void {
  unfinished++
  void work.then(() => {
    if (--unfinished > 0) input.unref()
    else input.ref()
  })
}

function obey(order: Order): void {
  if (order.type === 'start') track(start(order.setup))
  else if (!serving) early.push(order)
  else if (order.type === 'run') {
    track(serving.jobs.run(order.job).then((ending) => tell({ type: 'ended', id: order.job.id, ending })))
  } else if (order.type === 'release') {
    track(serving.executor.runner.release(order.scopes).then(() => tell({ type: 'released', serial: order.serial })))
  } else if (order.type === 'abort') {
    tell({ type: 'aborted' })
    serving.jobs.abort(order.reason)
  } else if (order.type === 'close') void close(serving.executor, serving.jobs)
}

async function start({ source, env, overrides, vars, runFolder, argv }: WorkerSetup): Promise<void> {
  process.argv = argv
  let secrets: Record<string, string>
  try {
    if (process.env[ORDER_VARIABLE]) (await import('../measure/recorder')).recordWorker()
    const config = await guard.guard(loadConfig({ source, env, overrides }), 'The config')
    unpack(config.vars, vars, 'vars')
    mask = config.mask
    secrets = config.secrets
    const settings = { config, guard, runFolder }
    const executor = new InProcessExecutor(settings)
    executor.start({
      hostJoined() {},
      lateError: (id, attempt, _error, error) => tell({ type: 'lateError', id, attempt, error }),
      runError: (error) => tell({ type: 'runError', error }),
    })
    const breakStall = guard.onStall
    guard.onStall = () => (mayGiveUp ? (breakStall?.() ?? false) : askParent())
    serving = { executor, jobs: new WorkerJobs(executor, settings, watchdog) }
  } catch (error) {
    const cause = error instanceof ConfigLoadError ? error.cause : error
    return void tell({ type: 'cannotStart', error: { ...recordError(cause), file: '' } })
  }
  tell({ type: 'ready', secrets })
  for (const order of early.splice(0)) obey(order)
}

function askParent(): true {
  input.ref()
  tell({ type: 'stalled', orders })
  return true
}

async function close(executor: InProcessExecutor, jobs: WorkerJobs): Promise<void> {
  unfinished++
  mayGiveUp = true
  await executor.close()
  tell({ type: 'closed' })
  const message = jobs.wasAborted ? undefined : await leftovers.wait()
  if (message) tell({ type: 'warning', message })
  guard.exit(0)
}

const printed = new WeakMap<object, number>()
guard.onOutput = (stream, text) => tell({ type: 'output', stream, text })
guard.onError = (thrown) => tell({ type: 'runError', error: { ...recordError(thrown), file: '' } })
guard.onCaptured = (attempt, stream, text) => {
  const length = printed.get(attempt) ?? 0
  printed.set(attempt, length + text.length)
  if (length < EARLY_OUTPUT) tell({ type: 'output', stream, text: text.slice(0, EARLY_OUTPUT), id: attempt.request.id })
}
beforeSelfKill(
  guard,
  (text) => mask(text),
  (signal, blame) => tell({ type: 'dying', signal, blame }),
)
const watchdog = new Watchdog(guard, {
  role: 'worker',
  mask: (text) => mask(text),
  stuck(blame) {
    leftovers.kill()
    tell({ type: 'stuck', blame })
  },
})

input.on('error', dieWithParent).on('end', dieWithParent)
readMessages<Order>(
  input,
  (order) => {
    orders++
    mayGiveUp = order.type === 'giveUp' || (mayGiveUp && order.type === 'abort')
    obey(order)
    if (unfinished > 0) input.unref()
  },
  dieWithParent,
)

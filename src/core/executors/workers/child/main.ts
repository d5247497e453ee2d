/** A worker process: it loads the run's config, and handles its parent's messages until it is closed. */

import { Socket } from 'node:net'
import { ConfigLoadError, loadConfig } from '../../../../../config/load'
import { recordError } from '../../../../base/errors/error-record'
import { realTime } from '../../../../base/globals/real-time'
import { listenForStrictWarnings } from '../../../../base/globals/strict-warnings'
import type { RunAnswer, RunQuestion } from '../../../../base/model/run-values'
import { groupOf } from '../../../../base/os/system'
import { type Mask, maskDeeply, processMask } from '../../../../base/values/mask'
import { shorten } from '../../../../base/values/plain-text'
import type { Secret } from '../../../../base/values/secrets/secret-set'
import { jsonLineReader } from '../../../../base/values/to-json'
import type { Attempt } from '../../../attempt/attempt'
import { beforeSelfKill } from '../../../guard/fault-attribution'
import { LeakDetector } from '../../../guard/leak-detector'
import { ProcessGuard } from '../../../guard/process-guard'
import { writeFully } from '../../../guard/terminal'
import { Watchdog } from '../../../guard/watchdog'
import { createInProcessExecutor, type HostFeature } from '../../in-process'
import { PendingCalls } from '../../remote/pending-work'
import { deserialize } from '../../remote/serialize'
import { DESCRIPTORS, encode, type ParentMessage, type WorkerMessage, type WorkerSetup } from '../messages'
import { runInTurn } from './batches'
import { WorkerJobs } from './jobs'

/** How much of an attempt's output is sent ahead of its result, at the cost of a write for each piece. */
const MAX_EARLY_OUTPUT = 262_144

const guard = new ProcessGuard(true)
const leaks = new LeakDetector(guard)
const input = new Socket({ fd: DESCRIPTORS.toWorker, readable: true, writable: false })
const kill = process.kill.bind(process)
const masking = processMask()
const mask: Mask = (text) => masking.mask(text)
const calls = new PendingCalls()
const queued: ParentMessage[] = []
let jobs: WorkerJobs | undefined
let features: readonly HostFeature[] = []
let received = 0
let unfinished = 0
/** The parent has nothing more for this worker, so a wait that nothing here can end should fail. */
let mayGiveUp = false

function send(message: WorkerMessage): void {
  // The parent must know of a new value before it gets text that may hold it.
  masking.secrets?.refresh()
  try {
    writeFully(DESCRIPTORS.toParent, encode(message))
  } catch {
    dieWithParent()
  }
}

function dieWithParent(): void {
  leaks.kill()
  kill(groupOf(process.pid), 'SIGKILL')
}

/** While there is work, the pipe does not keep the event loop alive, so that a stall shows as an empty loop. */
function track(work: Promise<void>): void {
  unfinished++
  void work.then(() => {
    if (--unfinished > 0) input.unref()
    else input.ref()
  })
}

function handle(message: ParentMessage): void {
  if (message.type === 'start') track(start(message.setup))
  else if (message.type === 'answer') calls.answer(message.serial, message.answer)
  else if (!jobs) queued.push(message)
  else if (message.type === 'secrets') masking.secrets?.add(message.secrets)
  else if (message.type === 'run') track(runInTurn(jobs, message, send))
  else if (message.type === 'release') {
    track(jobs.executor.runner.release(message.scopes).then(() => send({ type: 'released', serial: message.serial })))
  } else if (message.type === 'abort') {
    send({ type: 'aborted' })
    jobs.abort(message.reason)
  } else if (message.type === 'close') void close(jobs)
}

async function start({ source, env, overrides, vars, runFolder, argv, secrets: known }: WorkerSetup): Promise<void> {
  process.argv = argv
  let secrets: Secret[]
  try {
    for (const feature of features) await feature.startWorker?.()
    const config = await guard.rejectOnStall(loadConfig({ source, env, overrides, features }), 'The config')
    deserialize(config.vars, vars, 'vars')
    secrets = config.secrets?.all ?? []
    config.secrets?.add(known)
    config.secrets?.onAdded((added) => send({ type: 'secrets', secrets: added }))
    const executor = await createInProcessExecutor({ features, config, guard, runFolder }, callParent)
    executor.start({
      hostJoined() {},
      warning: (message) => send({ type: 'warning', message }),
      lateError: (id, attempt, _error, error) => send({ type: 'lateError', id, attempt, error }),
      evidence: (id, attempt, evidence) => send({ type: 'evidence', id, attempt, evidence }),
      runError: (error) => send({ type: 'runError', error }),
    })
    guard.subscribe({ stalled: () => !mayGiveUp && reportStall() })
    jobs = new WorkerJobs(executor, config, guard, watchdog)
  } catch (error) {
    const cause = error instanceof ConfigLoadError ? error.cause : error
    return void send({ type: 'cannotStart', error: maskDeeply({ ...recordError(cause), file: '' }, mask) })
  }
  send({ type: 'ready', secrets })
  for (const message of queued.splice(0)) handle(message)
}

function callParent({ request: { id } }: Attempt, question: RunQuestion): Promise<RunAnswer> {
  // The parent will answer, so a timer keeps this wait from being mistaken for a stall.
  const cancel = realTime().after(Number.MAX_SAFE_INTEGER, () => {})
  return calls.call((serial) => send({ type: 'question', serial, id, question })).finally(cancel)
}

function reportStall(): true {
  input.ref()
  send({ type: 'stalled', received })
  return true
}

async function close(jobs: WorkerJobs): Promise<void> {
  unfinished++
  mayGiveUp = true
  await jobs.executor.close()
  send({ type: 'closed' })
  const message = jobs.wasAborted ? undefined : await leaks.wait()
  if (message) send({ type: 'warning', message })
  guard.exit(0)
}

listenForStrictWarnings((error) => send({ type: 'runError', error }))
const printed = new WeakMap<object, number>()
guard.subscribe({
  output: (stream, text) => send({ type: 'output', stream, text }),
  error: (thrown) => send({ type: 'runError', error: { ...recordError(thrown), file: '' } }),
  testOutput(attempt, stream, text) {
    const length = printed.get(attempt) ?? 0
    printed.set(attempt, length + text.length)
    if (length >= MAX_EARLY_OUTPUT) return
    send({ type: 'output', stream, text: shorten(text, MAX_EARLY_OUTPUT), id: attempt.request.id })
  },
})
beforeSelfKill(guard, mask, (signal, fault) => send({ type: 'dying', signal, fault }))
const watchdog = new Watchdog(guard, {
  role: 'worker',
  heartbeatDescriptor: DESCRIPTORS.heartbeat,
  mask,
  stuck(fault) {
    leaks.kill()
    send({ type: 'stuck', fault })
  },
})

export function serve(given: readonly HostFeature[]): void {
  features = given
  const receive = (message: ParentMessage): void => {
    received++
    mayGiveUp = message.type === 'giveUp' || (mayGiveUp && (message.type === 'abort' || message.type === 'secrets'))
    handle(message)
    if (unfinished > 0) input.unref()
  }
  input.setEncoding('utf8').on('error', dieWithParent).on('end', dieWithParent)
  input.on('data', jsonLineReader(receive, dieWithParent))
}

/** Finds what tests left running in this process, names it, and kills the child processes among it. */

import type { ChildProcess } from 'node:child_process'
import { subscribe } from 'node:diagnostics_channel'
import { userLocation } from '../../base/errors/stack-frames'
import { looseChecks } from '../../base/globals/checks'
import { strictWarning } from '../../base/globals/strict-warnings'
import { keepsProcessAlive } from '../../base/os/node-private-api'
import { readProcesses } from '../../base/os/process-table'
import { killChildren } from '../../base/os/process-tree'
import { IS_WINDOWS } from '../../base/os/system'
import { groupBy } from '../../base/values/collections'
import { plural, shorten } from '../../base/values/plain-text'
import type { ProcessGuard } from './process-guard'

/** How long the timers and sockets that tests left behind have to end or throw. */
const IDLE_TIMEOUT_MS = 1000
/** Shorter than the time that a worker has to exit. */
const LOOSE_CHECK_TIMEOUT_MS = 20_000
const MAX_NAMED = 10

/** Node's names for what keeps a process alive. Pipes and terminals are left out: the standard streams are among them. */
const RESOURCES: Record<string, string> = {
  Timeout: 'timer',
  Immediate: 'timer',
  TCPServerWrap: 'server',
  TCPSocketWrap: 'socket',
  ConnectWrap: 'socket',
  UDPWrap: 'UDP socket',
  FSEventWrap: 'file watcher',
  StatWatcher: 'file watcher',
  MessagePort: 'thread or message port',
}

export class LeakDetector {
  /** Each with the title of the test that started it. */
  private readonly children = new Map<ChildProcess, string | undefined>()

  constructor(private readonly guard: ProcessGuard) {
    subscribe('child_process', (message) => {
      const child = (message as { process: ChildProcess }).process
      this.children.set(child, guard.owner()?.title)
      child.once('exit', () => this.children.delete(child))
    })
    process.on('exit', () => this.kill())
  }

  /** Waits briefly for what is left running to end or throw. Resolves to a warning if something does neither. */
  async wait(): Promise<string | undefined> {
    let isIdle = await this.guard.waitForIdle(IDLE_TIMEOUT_MS)
    if (looseChecks().size > 0) isIdle = await this.finishLooseChecks()
    const children = this.leakedChildren().flatMap((child) => {
      const owner = this.children.get(child)
      const command = `the process "${shorten(child.spawnargs.join(' '), 100)}"`
      return owner ? `${command} of ${owner}` : isIdle ? [] : command
    })
    if (isIdle && children.length === 0) return undefined
    const more = children.length > MAX_NAMED ? [`${children.length - MAX_NAMED} more processes`] : []
    const names = [...(isIdle ? [] : countResources()), ...children.slice(0, MAX_NAMED), ...more]
    return `Left running after the last test: ${names.join(', ') || 'a pipe or a native handle'}. staf ends it all, but an error that it would have raised is lost. Close it in t.onCleanup or a teardown.`
  }

  kill(): void {
    killChildren(this.leakedChildren())
  }

  /** A check that fails meanwhile is an unhandled rejection, which fails its test or the run. Resolves to whether the process is idle. */
  private async finishLooseChecks(): Promise<boolean> {
    for (const { name, site } of looseChecks().keys()) {
      strictWarning(
        `${userLocation(site) ?? 'A check'}: ${name} was not awaited, and was still running after the last test. Put "await" before it, or before the function that calls it.`,
      )
    }
    const settled = Promise.all(looseChecks().values()).then(() => this.guard.waitForIdle(IDLE_TIMEOUT_MS))
    return Promise.race([settled, this.guard.waitForIdle(LOOSE_CHECK_TIMEOUT_MS)])
  }

  private leakedChildren(): ChildProcess[] {
    return [...this.children.keys()].filter((child) => child.pid && !isCompiler(child) && !isDaemon(child))
  }
}

/** esbuild, which ends by itself with this process. */
function isCompiler({ spawnargs }: ChildProcess): boolean {
  return /esbuild(\.exe)? --service=/.test(spawnargs.join(' '))
}

/** `detached` with `unref()` is how Node starts a process that is meant to outlive it, such as a service's supervisor. */
function isDaemon(child: ChildProcess): boolean {
  return !keepsProcessAlive(child) && (IS_WINDOWS || readProcesses(child.pid)[0]?.group === child.pid)
}

function countResources(): string[] {
  const byName = groupBy(process.getActiveResourcesInfo(), (type) => RESOURCES[type])
  return [...byName].map(([name, { length }]) => plural(length, name))
}

/** Runs or debugs the tests of a request. */
import * as vscode from 'vscode'
import type { RunHandle } from '../../../src/node'
import { DebugAttachment } from './debug-attachment'
import { ResultReporter } from './result-reporter'
import type { TestTree } from './test-tree'
import { stafFor } from './workspace-staf'

interface RunSettings {
  controller: vscode.TestController
  tree: TestTree
  configFile: string
  /** Without it, the chosen one. */
  env: string | undefined
  debugs: boolean
  /** The run starts after this listing. */
  listed: Promise<void>
}

/** Longer than the time within which staf takes two cancels for one. */
const SECOND_CANCEL_MS = 1500

export async function runTests(
  request: vscode.TestRunRequest,
  token: vscode.CancellationToken,
  { controller, tree, configFile, env, debugs, listed }: RunSettings,
): Promise<void> {
  await Promise.race([listed, new Promise((resolve) => token.onCancellationRequested(resolve))])
  const targets = tree.targetsOf(request, env === undefined)
  if (!targets || token.isCancellationRequested) return
  tree.removeRunError()
  const testRun = controller.createTestRun(request, request.profile?.label)
  const reporter = new ResultReporter(testRun, tree)
  const debugging = debugs ? new DebugAttachment(testRun, configFile, cancel) : undefined
  const listeners = [token, testRun.token].map((each) => each.onCancellationRequested(cancel))
  let run: RunHandle | undefined
  let isCancelled = false

  /** One click can arrive by several routes, and a second cancel would skip the teardowns. */
  async function cancel(): Promise<void> {
    if (isCancelled) return
    isCancelled = true
    // A run that gets the signal while it is paused takes its event loop for blocked, and ends without teardowns.
    await debugging?.detach()
    run?.cancel()
    // Node may wait for the debugger before its first line or after its last, where only a second cancel ends it.
    const timer = debugging && setInterval(() => reporter.isRunning || run?.cancel(), SECOND_CANCEL_MS)
    await run?.exitCode
    clearInterval(timer)
  }

  try {
    run = stafFor(configFile).startRun({
      args: [...(env ? [`--env=${env}`] : []), ...(debugging?.args ?? []), '--', ...targets],
      execArgv: debugging?.execArgv,
      env: { FORCE_COLOR: '1' },
      onOutput(text) {
        debugging?.read(text)
        reporter.print(text)
      },
    })
    for await (const event of run.events) reporter.add(event)
    reporter.end(await run.exitCode)
  } catch (error) {
    void cancel()
    testRun.errored(tree.runErrorItem(''), new vscode.TestMessage((error as Error).message))
  } finally {
    for (const listener of listeners) listener.dispose()
    await debugging?.close()
    testRun.end()
  }
}

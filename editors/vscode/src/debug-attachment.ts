/** Attaches VS Code's debugger to a run. staf suspends its deadlines while Node's inspector is open. */
import * as vscode from 'vscode'

/** A debugger that does not answer must not hold up the end of a run. */
const DETACH_TIMEOUT_MS = 3000

export class DebugAttachment {
  /** One attempt at a time in one process, so that stepping stays in the test. */
  readonly args = ['--workers=0', '--threads=1']
  readonly execArgv = ['--inspect-brk=127.0.0.1:0']
  private printed = ''
  private address: string | undefined
  /** It stays until VS Code says that it has ended, since a request to stop it can be lost in a restart. */
  private session: vscode.DebugSession | undefined
  private isDetaching = false
  private readonly ended = new vscode.EventEmitter<void>()
  private readonly listeners: vscode.Disposable[]

  /** `onLeft` is called if the user ends the debug session, or it cannot start. */
  constructor(
    private readonly testRun: vscode.TestRun,
    private readonly configFile: string,
    private readonly onLeft: () => void,
  ) {
    this.listeners = [
      vscode.debug.onDidStartDebugSession((session) => {
        if (!this.address || session.parentSession || session.configuration.websocketAddress !== this.address) return
        this.session = session
        if (this.isDetaching) void this.detach()
      }),
      vscode.debug.onDidTerminateDebugSession(({ id }) => {
        if (id !== this.session?.id) return
        this.session = undefined
        this.ended.fire()
        if (!this.isDetaching) onLeft()
      }),
    ]
  }

  /** Node tells on stderr where it listens, and when it has nothing left to do. */
  read(text: string): void {
    if (text.includes('Waiting for the debugger to disconnect')) void this.detach()
    if (this.address) return
    this.printed += text
    this.address = /Debugger listening on (ws:\S+)\s/.exec(this.printed)?.[1]
    if (this.address && !this.isDetaching) void this.attach()
  }

  /** A run that is paused at a breakpoint goes on once the debugger has left. */
  async detach(): Promise<void> {
    this.isDetaching = true
    if (!this.session) return
    // It fails only if the session has just ended by itself.
    vscode.debug.stopDebugging(this.session).then(undefined, () => {})
    await new Promise((resolve) => {
      this.ended.event(resolve)
      setTimeout(resolve, DETACH_TIMEOUT_MS)
    })
  }

  /** Restart begins the next run as soon as this one has ended, and its session must not meet this one's. */
  async close(): Promise<void> {
    await this.detach()
    for (const listener of this.listeners) listener.dispose()
  }

  private async attach(): Promise<void> {
    const configuration = {
      ...{ type: 'node', request: 'attach', name: 'staf', websocketAddress: this.address },
      ...{ continueOnAttach: true, autoAttachChildProcesses: false, resolveSourceMapLocations: null },
      suppressMultipleSessionWarning: true,
      skipFiles: ['<node_internals>/**', '**/staf/dist/**'],
      // staf compiles in memory, so a search of the workspace for compiled files would only cost time.
      outFiles: [],
    }
    const folder = vscode.workspace.getWorkspaceFolder(vscode.Uri.file(this.configFile))
    const starting = vscode.debug.startDebugging(folder, configuration, { testRun: this.testRun })
    if (!(await starting.then(undefined, () => false))) this.onLeft()
  }
}

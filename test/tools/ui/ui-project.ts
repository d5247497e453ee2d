// Starts `staf ui` in a tiny project.
import { once } from 'node:events'
import http from 'node:http'
import { createInterface } from 'node:readline'
import { currentTest } from 'staf'
import { applyUpdate, INITIAL_STATE, type LiveState } from '../../../src/tools/ui/protocol'
import { project, until } from '../../support/project'

export async function startUi(files, prepare: (made: ReturnType<typeof project>) => unknown = () => {}) {
  const made = project(files)
  await prepare(made)
  return { ...made, ...(await serve(made)) }
}

export async function serve(made: ReturnType<typeof project>, args: string[] = [], options = {}) {
  const { child, seen, done } = made.start(['ui', '--no-open', ...args], { keepTrace: true, ...options })
  currentTest().onCleanup(async () => {
    child.kill('SIGINT')
    await done
  })
  const address = new URL(await until(() => /^http:\S+(?=\n)/.exec(seen.stdout)?.[0]))
  return { child, done, address }
}

/** Does what the page's script does, with no browser. */
export async function connect(address: URL) {
  const url = (path) => `${address.origin}/${path}${address.search}`
  const follow = async (onState: (state: LiveState) => unknown) => {
    const [response] = await once(http.get(url('updates')), 'response')
    let state = INITIAL_STATE
    createInterface({ input: response })
      .on('line', (line) => {
        if (!line) return
        state = applyUpdate(state, JSON.parse(line.slice('data: '.length)))
        onState(state)
      })
      .on('error', () => {})
    return response
  }
  const client = {
    state: INITIAL_STATE,
    /** Resolves to the server's refusal, or to its answer. */
    async ask(name, request = {}) {
      const response = await fetch(url(name), { method: 'POST', body: JSON.stringify(request) })
      return response.ok ? response.json() : response.text()
    },
    /** The state that a page gets which opens now. It is never behind an answer of the server. */
    async current(): Promise<LiveState> {
      let state: LiveState | undefined
      const response = await follow((first) => (state ??= first))
      await until(() => state)
      response.destroy()
      return state
    },
    idle: (check = (_state: LiveState) => true): Promise<LiveState> =>
      until(async () => {
        const state = await client.current()
        return state.status.activity === 'idle' && check(state) && state
      }),
  }
  await follow((state) => (client.state = state))
  return client
}

/** A Playwright Test config's `webServer`, as staf's services. */
import { resolve } from 'node:path'
import { stripVTControlCharacters } from 'node:util'
import type { Readiness, ServiceOptions } from '../../features/services/options'
import type { Written } from './full-config'

const KEYS =
  'command cwd env gracefulShutdown ignoreHTTPSErrors name port reuseExistingServer stderr stdout wait timeout url'

export function servicesOf(
  given: Written | Written[] | undefined,
  configDir: string,
  owner: string,
  ignore: (setting: string) => void,
): Record<string, ServiceOptions> {
  const services = [given || []].flat().map((server: Written, index) => {
    const { command, cwd = '', env, gracefulShutdown, reuseExistingServer } = server
    for (const key of Object.keys(server)) if (!KEYS.split(' ').includes(key)) ignore(`webServer.${key}`)
    if (gracefulShutdown?.signal === 'SIGINT') ignore('webServer.gracefulShutdown.signal (a service gets SIGTERM)')
    const ready = readinessOf(server)
    const service: ServiceOptions = {
      ...{ command, ready, restart: false },
      cwd: resolve(configDir, cwd),
      // Some development servers open a window otherwise.
      env: { BROWSER: process.env.BROWSER ?? 'none', ...env },
      reuse: Boolean(reuseExistingServer && (server.url || server.port)),
      stopTimeout: gracefulShutdown?.timeout || undefined,
      monitor: { stdout: outputListener(server, 'stdout'), stderr: outputListener(server, 'stderr') },
    }
    return [`${owner}webServer${index > 0 ? index + 1 : ''}`.replace(/[^\w-]+/g, '-'), service]
  })
  return Object.fromEntries(services)
}

function readinessOf({ url, port, wait, ignoreHTTPSErrors, timeout: given }: Written): Readiness | undefined {
  const timeout = given || 60_000
  if (url) return { url, status: [400, 401, 402, 403], ignoreCertificateErrors: Boolean(ignoreHTTPSErrors), timeout }
  if (port) return { port: Number(port), timeout }
  const patterns: RegExp[] = [wait?.stdout ?? [], wait?.stderr ?? []].flat()
  const output = patterns.length === 2 ? new RegExp(patterns.map(({ source }) => source).join('|')) : patterns[0]
  return output && { output, timeout }
}

/** Prints the stream if asked to. The named groups of `wait` become environment variables. */
function outputListener(server: Written, stream: 'stdout' | 'stderr'): (text: string) => void {
  let pattern: RegExp | undefined = server.wait?.[stream]
  let seen = ''
  return (text) => {
    if (server[stream] === 'pipe') process[stream].write(text.replace(/^(?=.)/gm, `[${server.name ?? 'WebServer'}] `))
    seen = pattern ? seen + text : ''
    const match = pattern?.exec(stripVTControlCharacters(seen))
    if (match) pattern = undefined
    for (const [name, value] of Object.entries(match?.groups ?? {})) process.env[name.toUpperCase()] = value
  }
}

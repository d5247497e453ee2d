// An npm registry on loopback. It serves the locked packages from npm's cache, where `npm ci` has left them.
import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { createReadStream, existsSync, readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { join } from 'node:path'
import { currentTest } from 'staf'
import { repoRoot } from './project'

/** Only those that are installed, so none for another system. */
function lockedPackages(folder: string) {
  const { packages } = JSON.parse(readFileSync(join(folder, 'package-lock.json'), 'utf8'))
  return Object.entries<any>(packages)
    .filter(([path, { integrity }]) => integrity && existsSync(join(folder, path)))
    .map(([path, { integrity }]) => ({
      ...JSON.parse(readFileSync(join(folder, path, 'package.json'), 'utf8')),
      integrity,
    }))
}

/** Gives its URL. It stops when the current test ends. */
export async function lockedPackagesRegistry(): Promise<string> {
  const cache = execFileSync('npm', ['config', 'get', 'cache'], { encoding: 'utf8' }).trim()
  const compilers = lockedPackages(join(repoRoot, 'test/peers')).filter(({ name }) => name === 'typescript')
  const all = [...lockedPackages(repoRoot), ...compilers]
  const server = createServer((request, reply) => {
    const wanted = decodeURIComponent(request.url as string).slice(1)
    const tarballOf = ({ name, version }): string => `${name}/-/${name.split('/').at(-1)}-${version}.tgz`
    const packed = all.find((each) => tarballOf(each) === wanted)
    if (packed) {
      const hash = Buffer.from(packed.integrity.replace('sha512-', ''), 'base64').toString('hex')
      const file = join(cache, '_cacache/content-v2/sha512', hash.slice(0, 2), hash.slice(2, 4), hash.slice(4))
      return createReadStream(file)
        .on('error', () => reply.writeHead(404).end())
        .pipe(reply)
    }
    const versions = all
      .filter(({ name }) => name === wanted)
      .map((each) => {
        const optional = Object.entries(each.optionalDependencies ?? {}).filter(([name]) =>
          all.some((other) => other.name === name),
        )
        const dist = { tarball: `http://${request.headers.host}/${tarballOf(each)}`, integrity: each.integrity }
        return [each.version, { ...each, optionalDependencies: Object.fromEntries(optional), dist }]
      })
    reply.statusCode = versions.length > 0 ? 200 : 404
    reply.end(
      JSON.stringify({
        name: wanted,
        'dist-tags': { latest: versions[0]?.[0] },
        versions: Object.fromEntries(versions),
      }),
    )
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  currentTest().onCleanup(() => server.close().closeAllConnections())
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`
}

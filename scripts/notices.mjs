// The licences of the packages whose code the build has compiled into dist/.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

const PACKAGE_FOLDER = /^.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/
const NOTICE_FILE = /licen[cs]e|notice/i

export function licenceNotices(builds) {
  const modules = builds.flatMap(({ output }) => output.flatMap((chunk) => chunk.moduleIds ?? []))
  // The project itself may stand inside a node_modules folder.
  const foreign = modules.map((id) => id.replace(process.cwd(), '.'))
  const folders = new Set(foreign.flatMap((id) => PACKAGE_FOLDER.exec(id) ?? []))
  const notices = [...folders].sort().map(noticeOf)
  return `${['The files in this folder hold code from these packages.', ...notices].join(`\n\n${'='.repeat(80)}\n`)}\n`
}

function noticeOf(folder) {
  const read = (file) => readFileSync(join(folder, file), 'utf8').replaceAll('\r\n', '\n').trim()
  const { name, version } = JSON.parse(read('package.json'))
  const files = readdirSync(folder).filter((file) => NOTICE_FILE.test(file))
  if (files.length === 0) throw new Error(`${name} has no licence file to ship. Take it out of bundledPackages.`)
  return [`${name} ${version}`, ...files.sort().map(read)].join('\n\n')
}

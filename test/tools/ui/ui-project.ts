// Starts `staf ui` in a tiny project.
import { currentTest } from 'staf'
import { project, until } from '../../support/project'

export async function startUi(files, prepare: (made: ReturnType<typeof project>) => unknown = () => {}) {
  const made = project(files)
  await prepare(made)
  const { child, seen, done } = made.start(['ui', '--no-open'])
  currentTest().onCleanup(async () => {
    child.kill('SIGINT')
    await done
  })
  const address = new URL(await until(() => /^http:\S+(?=\n)/.exec(seen.stdout)?.[0]))
  return { ...made, child, done, address }
}

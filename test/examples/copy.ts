// Copies the examples to a temporary project, so that their history and reports start fresh.
import fs from 'node:fs'
import path from 'node:path'
import { project, repoRoot } from '../support/project'

const isSource = (file) => !['.staf', 'reports'].includes(path.basename(file))

export function copyOfExample(name) {
  return copyOf(path.join('examples', name))
}

/** For an example that imports another. Run it with `{ cwd: name }`. */
export function copyOfExamples() {
  return copyOf('examples')
}

function copyOf(folder) {
  const copy = project({})
  fs.cpSync(path.join(repoRoot, folder), copy.dir, { recursive: true, filter: isSource })
  return copy
}

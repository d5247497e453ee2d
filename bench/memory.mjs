// Follows the resident memory of a process and all its descendants, through Linux's /proc.
import { readdirSync, readFileSync } from 'node:fs'

const SAMPLE_EVERY_MS = 2

/** Gives a function that stops the sampling and returns the peak in MB, or undefined where /proc does not tell. */
export function watchMemory(pid) {
  let peak = 0
  const timer = setInterval(() => {
    peak = Math.max(peak, residentKiB(treeOf(pid)))
  }, SAMPLE_EVERY_MS)
  return () => {
    clearInterval(timer)
    return peak ? (peak * 1024) / 1e6 : undefined
  }
}

/** Mapped files, above all Node's binary, are shared by the processes and so count once. */
function residentKiB(pids) {
  const statuses = pids.map((pid) => unlessGone(() => readFileSync(`/proc/${pid}/status`, 'utf8'), ''))
  const field = (name) => statuses.map((text) => Number(new RegExp(`^${name}:\\s+(\\d+)`, 'm').exec(text)?.[1] ?? 0))
  const own = [...field('RssAnon'), ...field('RssShmem')].reduce((sum, size) => sum + size)
  // The kernel's high-water mark catches one process's peak between two samples.
  return Math.max(own + Math.max(...field('RssFile')), ...field('VmHWM'))
}

function treeOf(pid) {
  const threads = unlessGone(() => readdirSync(`/proc/${pid}/task`), [])
  const lists = threads.map((id) => unlessGone(() => readFileSync(`/proc/${pid}/task/${id}/children`, 'utf8'), ''))
  return [pid, ...(lists.join(' ').match(/\d+/g) ?? []).flatMap(treeOf)]
}

function unlessGone(read, fallback) {
  try {
    return read()
  } catch {
    return fallback
  }
}

/** Describes the system error of a failed write. */

const REASONS: Record<string, string> = {
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EEXIST: 'a part of the path is a file, not a folder',
  ENOTDIR: 'a part of the path is a file, not a folder',
  ENOSPC: 'no space is left on the disk',
  EDQUOT: 'the disk quota is used up',
  EROFS: 'the file system is read-only',
  ENOENT: 'its folder cannot be made',
}

/** Undefined for an error that did not come from the system. */
export function writeProblem(error: unknown): string | undefined {
  const { code, syscall, message } = Object(error) as NodeJS.ErrnoException
  if (!code || !syscall) return undefined
  return REASONS[code] ? `${REASONS[code]} (${code})` : message
}

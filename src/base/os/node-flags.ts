/** Which of this process's Node flags a process that staf starts should get. */

/** A child that got `-e` would run the parent's script in place of its own, and start children without end. */
export function withoutScript(flags: readonly string[]): string[] {
  const takesScript = (flag = ''): boolean => /^(-e|-p|-pe|--eval|--print)$/.test(flag)
  return flags.filter(
    (flag, index) => !takesScript(flag) && !takesScript(flags[index - 1]) && !/^--(eval|print|input-type)=/.test(flag),
  )
}

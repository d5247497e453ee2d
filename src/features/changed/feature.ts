/** `--changed`: only the tests whose files differ from a git ref. */
import { existsSync } from 'node:fs'
import { COMMANDS, type Flags, PLANNING } from '../../base/model/flags'
import type { Feature } from '../../core/run/feature'

const refOf = ({ changed }: Flags): string | undefined => changed && (changed.at(-1) || 'HEAD')

export const changed: Feature = {
  flags: {
    changed: {
      value: '[REF]',
      // Not a path, a test's id or a command.
      isValue: (word) => !existsSync(word.replace(/::.*|(:\d+)+$/s, '')) && !COMMANDS.some((name) => name === word),
      refusesEmpty: true,
      commands: [...PLANNING, 'races'],
      help: 'choose tests whose files or imports differ from a git ref (default HEAD)',
    },
  },
  readFlags(flags, options) {
    if (flags.changed) options.narrowedBy = [...(options.narrowedBy ?? []), `--changed (${refOf(flags)})`]
  },
  join({ flags, choice, config, control }) {
    const ref = refOf(flags)
    if (ref === undefined || choice.fixedIds) return undefined
    let chosen: string[] = []
    return {
      async narrowFiles(files) {
        const { changedTestFiles } = await import('./changed-files')
        chosen = await changedTestFiles(flags.changed?.at(-1) || undefined, files, config, (text) => control.warn(text))
        return chosen
      },
      explainEmptyPlan: () =>
        chosen.length > 0
          ? undefined
          : `No tests to run: no test file, and nothing that one imports, differs from ${ref}.`,
    }
  },
}

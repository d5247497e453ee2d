// Checked by the compiler only: `Provided` knows the fixtures of plugins, and the config's own beat them.
import { defineConfig, fixture, type Plugin, type Provided } from 'staf'

const database = () => ({ name: 'db', fixtures: { db: fixture(() => ({ rows: 1 })), user: () => 1 } }) satisfies Plugin
declare const untyped: Plugin
declare const isCi: boolean

const config = defineConfig({
  plugins: [database(), untyped, isCi && { name: 'upload' }, { name: 'mail', fixtures: { inbox: async () => ['hi'] } }],
  fixtures: { user: () => 'ann' },
})

export function typed({ db, inbox, user }: Provided<typeof config>, all: Provided<typeof config>) {
  // @ts-expect-error
  db.rows.toUpperCase()
  // @ts-expect-error
  all.missing
  return [db.rows.toFixed(), inbox.length, user.toUpperCase()]
}

// Checked by the compiler only: `Provided` knows the fixtures, vars and names of projects.
import { defineConfig, type Provided } from 'staf'

const config = defineConfig({
  vars: { locale: 'en' },
  fixtures: { price: () => 1 },
  projects: { api: {}, phone: { vars: { width: 400 }, fixtures: { device: () => 'pixel' } } },
})

export function typed({ project, price, device, vars }: Provided<typeof config>) {
  const name: 'api' | 'phone' = project
  // @ts-expect-error
  device.toFixed()
  // @ts-expect-error
  vars.width.toFixed()
  return [name, price.toFixed(), device.toUpperCase(), vars.locale.toUpperCase(), vars.width?.toFixed()]
}

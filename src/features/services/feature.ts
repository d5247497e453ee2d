/** Services: the programs under test, which a run starts, watches and stops. */
import * as v from 'valibot'
import { merge } from '../../../config/environment'
import { isPlainObject } from '../../base/values/type-checks'
import type { Feature } from '../../core/run/feature'
import type { ServiceOptions } from './options'
import { projectServicesSchema, servicesSchema } from './schema'

declare module '../../../config/types' {
  interface Settings {
    services?: Record<string, ServiceOptions>
  }
  interface PartialSettings {
    /** `false` leaves a service out in this environment. */
    services?: Record<string, Partial<ServiceOptions> | false>
  }
  interface ProjectOptions {
    /** They start only if a test of this project runs. An environment can leave one out with `false`. */
    services?: Record<string, ServiceOptions | false>
  }
  interface Plugin {
    services?: Record<string, ServiceOptions>
  }
}

/** @internal */
export const services: Feature = {
  keys: { services: v.optional(servicesSchema) },
  projectKeys: { services: v.optional(projectServicesSchema) },
  pluginKeys: ['services'],
  merge: { services: mergeServices },
  async join(run) {
    const { settings } = run.config
    const owners = [settings, ...Object.values(settings.projects ?? {})]
    const hasServices = owners.some((owner) => owner && Object.keys(owner.services ?? {}).length > 0)
    return hasServices ? (await import('./run-services')).runServices(run) : undefined
  },
}

function mergeServices(base: unknown, override: unknown): unknown {
  if (!isPlainObject(override)) return override
  const merged = merge(isPlainObject(base) ? base : {}, override)
  for (const [name, service] of Object.entries(override)) {
    const { ready } = Object(service)
    if (service === false) delete merged[name]
    // A service has one readiness check, so a new one replaces the old.
    else if (Object.keys(Object(ready)).some((key) => ['url', 'port', 'output'].includes(key)))
      merged[name] = { ...Object(merged[name]), ready }
  }
  return merged
}

import { defineConfig, fixture } from 'staf'
import { shopServices, shopUrl } from './support/local-shop'
import { ShopApi } from './support/shop-api'

const MOST_ATTEMPTS = 4
const DEFAULT_PRIORITY = 3

export default defineConfig({
  testPath: 'e2e',
  threadCount: 4,
  strict: true,
  brokenOn: [502, 503, 504, 'ECONNRESET'],
  cleanupRetries: 3,
  services: shopServices(),
  vars: { baseUrl: shopUrl, settleTime: 10_000 },

  // A misspelled tag would get past `forbid`, so any other value is an error.
  properties: {
    tags: {
      values: [
        'smoke',
        'destructive',
        'negative',
        'slow',
        'account',
        'cart',
        'catalog',
        'checkout',
        'kiosk',
        'shipping',
      ],
    },
    priority: { values: [1, 2, 3] },
    owner: { values: ['basket', 'discovery', 'identity', 'logistics', 'payments'] },
  },

  // The home market runs every test, and the other only those that depend on the country.
  projects: {
    de: { vars: { country: 'DE' } },
    ch: { vars: { country: 'CH' }, filter: 'shipping' },
  },

  environments: {
    // Other bad luck, and more patience with it.
    staging: { services: shopServices({ SHOP_SEED: '132' }), vars: { settleTime: 20_000 }, timeout: '1m' },
    // Nothing here may create a customer or move money.
    production: { filter: 'smoke', forbid: 'destructive' },
    // A gateway spoils 3% of all requests, or allows only 8 in a second.
    faulty: { services: shopServices({ SHOP_FAULTS: '0.03' }) },
    limited: { services: shopServices({ SHOP_LIMIT: '8' }), rateLimit: { requests: 8, per: '1s' } },
    // For any of the above: --with ci.
    ci: { forbidOnly: true, maxDuration: '10m' },
  },

  fixtures: {
    api: fixture(({ vars }, t) => {
      const { properties, attempt } = t
      return new ShopApi(vars.baseUrl, `${properties.testClassName}.${properties.testName}/${attempt}`, t)
    }),
  },

  schedule: (tests) =>
    tests.toSorted(
      (a, b) => (a.testProperties.priority ?? DEFAULT_PRIORITY) - (b.testProperties.priority ?? DEFAULT_PRIORITY),
    ),

  // A failed assertion is a finding, and is never retried. The name also holds for an error from a worker.
  analyze(test, result, tests) {
    const isInfrastructure = result.brokenBy ?? result.errors[0]?.name === 'InfrastructureError'
    if (isInfrastructure && result.attempt < MOST_ATTEMPTS) tests.push(test)
  },

  reporters: ['console', ['junit', { file: 'reports/junit.xml' }]],
})

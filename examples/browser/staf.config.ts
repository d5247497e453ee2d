import { defineConfig } from 'staf'
import { browserFixtures, type LoginInput } from 'staf/playwright'
import { shopServices, shopUrl } from '../shop/support/local-shop'
import { AccountPage } from './pages/account-page'

// A real suite reads its passwords from the environment, and lists their names under `secrets`.
const signInAs = (user: string) => (input: LoginInput) => new AccountPage(input.page).signIn(user, `${user}-password`)

const config = defineConfig({
  testPath: 'e2e',
  strict: true,
  threadCount: 2,
  timeout: '1m',
  filter: 'not demo',
  services: shopServices(),
  vars: { baseUrl: shopUrl },

  fixtures: browserFixtures({
    launch: {
      // A bare name is looked for on PATH.
      executablePath: process.env.CHROMIUM_PATH || 'chromium',
      args: ['--disable-gpu', '--disable-quic', '--disable-background-networking'],
    },
    actionTimeout: '30s',
    expectTimeout: '30s',
    logins: { customer: signInAs('customer'), manager: signInAs('manager') },
  }),

  // Each lays its options over those above.
  projects: {
    desktop: { fixtures: browserFixtures({ context: { viewport: { width: 800, height: 600 } } }) },
    phone: {
      filter: 'not api and not demo',
      fixtures: browserFixtures({ context: { viewport: { width: 390, height: 700 }, isMobile: true, hasTouch: true } }),
    },
  },

  environments: {
    // One test that fails on purpose, to show what a failure leaves behind.
    failing: { filter: 'demo', fixtures: browserFixtures({ trace: 'on-failure' }) },
  },

  reporters: ['console', ['html', { file: 'reports/report.html' }], ['junit', { file: 'reports/junit.xml' }]],
})

export default config

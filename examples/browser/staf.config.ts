import { defineConfig } from 'staf'
import { browserFixtures } from 'staf/playwright'
import { shopServices, shopUrl } from '../shop/support/local-shop'

export default defineConfig({
  testPath: 'e2e',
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
    context: { viewport: { width: 800, height: 600 } },
    actionTimeout: '30s',
  }),

  environments: {
    phone: { fixtures: browserFixtures({ context: { viewport: { width: 390, height: 700 }, hasTouch: true } }) },
    // One test that fails on purpose, to show what a failure leaves behind.
    failing: { filter: 'demo', fixtures: browserFixtures({ trace: 'on-failure' }) },
  },

  reporters: ['console', ['html', { file: 'reports/report.html' }], ['junit', { file: 'reports/junit.xml' }]],
})

// Preloaded into every process that runs a sample of the manual.
require('../support/globals.cjs')
const dns = require('node:dns')
const Module = require('node:module')

const { lookup } = dns
dns.lookup = (host, ...rest) => {
  if (!/^(localhost|127\.0\.0\.1|::1)$/.test(host)) throw new Error(`A sample may call only loopback, not ${host}.`)
  return lookup(host, ...rest)
}

// The samples use the browser that Playwright downloads. This machine's Chromium stands in for it.
if (process.env.MANUAL_CHROMIUM) {
  const { executablePath, args } = JSON.parse(process.env.MANUAL_CHROMIUM)
  const load = Module._load
  Module._load = function (request, ...rest) {
    const loaded = load.call(this, request, ...rest)
    if (request === 'playwright-core' && loaded.chromium && !Object.hasOwn(loaded.chromium, 'launch')) {
      const launch = loaded.chromium.launch.bind(loaded.chromium)
      loaded.chromium.launch = (options) => launch({ ...options, executablePath, args })
    }
    return loaded
  }
}

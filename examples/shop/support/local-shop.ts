/** Says where the shop is, and how to start one when SHOP_URL names none. */
import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import type { ServiceOptions } from 'staf/supervise'

// Port 0 would not do: once let go, such a port may be handed to another program before the shop takes it.
// The system hands out none below 32768, and runs that start together begin at different ones.
const PRINT_FREE_PORT = `const server = require('node:net').createServer()
const listen = (number) => server.listen(20000 + (number % 12000), '127.0.0.1')
server.on('error', (error) => {
  if (error.code !== 'EADDRINUSE') throw error
  listen(Math.floor(Math.random() * 12000))
})
server.on('listening', () => {
  process.stdout.write(String(server.address().port))
  server.close()
})
listen(process.pid)`

/** Each run picks its own port. Its workers load the config too, and inherit the choice. */
function port(): string {
  process.env.SHOP_PORT ||= execFileSync(process.execPath, ['-e', PRINT_FREE_PORT], { encoding: 'utf8' })
  return process.env.SHOP_PORT
}

export const shopUrl = process.env.SHOP_URL?.replace(/\/$/, '') || `http://127.0.0.1:${port()}`

export function shopServices(env: Record<string, string> = {}): Record<string, ServiceOptions> {
  if (process.env.SHOP_URL) return {}
  return {
    shop: {
      command: [process.execPath, join(__dirname, '../service/server.mjs')],
      env: { PORT: port(), SHOP_SEED: process.env.SHOP_SEED ?? '89', ...env },
      ready: { url: `${shopUrl}/health`, timeout: '1m' },
    },
  }
}

// A service for the tests to supervise. It notes each start in ./starts, and its arguments say how it misbehaves.
const { spawn } = require('node:child_process')
const fs = require('node:fs')

const has = (word) => process.argv.includes(word)
fs.appendFileSync('starts', `${process.pid}\n`)

if (has('stubborn')) process.on('SIGTERM', () => {})
if (has('parent')) {
  for (const detached of [false, true]) {
    const { pid } = spawn(process.execPath, ['-e', 'setTimeout(() => {}, 120000)'], { detached, stdio: 'inherit' })
    fs.appendFileSync('children', `${pid}\n`)
  }
}
process.on('SIGUSR2', () => {
  console.error('out of cheese')
  process.exit(7)
})
if (fs.existsSync('broken')) {
  console.error('cannot open the database')
  process.exit(3)
}
console.log('listening')
// Ends by itself in the end, should a failing test leave it behind.
setTimeout(() => {}, 120_000)

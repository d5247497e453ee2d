/** Node's file functions, saved before a test can replace them. */
import fs from 'node:fs'

export const { accessSync, existsSync, fstatSync, readFileSync, readSync, readdirSync, realpathSync, statSync } = fs
export const {
  appendFileSync,
  closeSync,
  copyFileSync,
  mkdirSync,
  openSync,
  renameSync,
  rmSync,
  truncateSync,
  unlinkSync,
  writeFileSync,
  writeSync,
} = fs

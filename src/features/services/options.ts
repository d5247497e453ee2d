/** What a user writes for one service. */
import type { Duration } from '../../base/values/duration'

export interface ServiceOptions {
  /** A shell command, or a program and its arguments. It must stay in the foreground. */
  command: string | readonly string[]
  /** Relative to the root. */
  cwd?: string
  /** Added to the inherited variables. `undefined` removes one. */
  env?: Record<string, string | number | boolean | undefined>
  /** Without it, the service is ready once it has been spawned. */
  ready?: Readiness
  /** If `ready` holds before the start, the running service is used, and is left running. */
  reuse?: boolean
  /** A number is the `limit`; `false` never restarts. */
  restart?: boolean | number | RestartOptions
  /** Default: `'attached'`. */
  strategy?: Strategy
  monitor?: Monitor
  /** The time between SIGTERM and SIGKILL. Default: 5 s. */
  stopTimeout?: Duration
}

/** `attached` ends with the run, `detached` outlives it, and `daemon` also outlives its own supervisor. */
export type Strategy = 'attached' | 'detached' | 'daemon'

/** Give one of `url`, `port` and `output`. An environment that switches to another sets the first to `undefined`. */
export interface Readiness {
  /** Ready when a GET answers with a status below 400. */
  url?: string
  /** With `url`: further statuses that count as ready. */
  status?: readonly number[]
  /** With `url`: accepts any certificate. */
  ignoreCertificateErrors?: boolean
  /** Ready when this port accepts a connection on loopback. */
  port?: number
  /** Ready when stdout or stderr has shown this. */
  output?: string | RegExp
  /** Default: 60 s. */
  timeout?: Duration
}

export interface RestartOptions {
  /** The most restarts within `window`. One more death is a crash loop. Default: 5. */
  limit?: number
  /** Default: 1 minute. */
  window?: Duration
  /** The wait before the first restart. Default: 100 ms. */
  delay?: Duration
  /** Each further restart within `window` waits this many times longer. Default: 2. */
  backoff?: number
  /** Default: 10 s. */
  maxDelay?: Duration
}

/** Watches a service from the process that uses it. Text arrives with secrets masked. */
export interface Monitor {
  /** Runs before any service starts. Throw, or return false, to refuse. */
  check?(options: ServiceOptions & { name: string }): unknown
  stdout?(text: string): unknown
  stderr?(text: string): unknown
  spawn?(event: { service: string; pid: number }): unknown
  exit?(event: { service: string; pid: number; code: number | null; signal: string | null }): unknown
  /** The service will be spawned again after `delay` milliseconds. `restarts` counts from 1. */
  respawn?(event: { service: string; reason: string; restarts: number; delay: number }): unknown
}

/** Every built-in matcher. `that` offers each export of this file. */
export * from './calls'
export * from './collections'
export * from './logic'
export * from './structure'
export * from './values'

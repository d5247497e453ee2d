/** What authors write on classes. */
export * from './inject'
export * from './properties'
export * from './structure'

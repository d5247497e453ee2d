/** All that the terminal needs to explain a failure. It is an entry of the build, so that a green run never loads it. */
export { causeOf, mainError } from './causes'
export { findings } from './console/findings'
export { attemptSections } from './console/test-details'
export { headline, indent } from './error-text'
export { frameText, visibleFrames } from './frames'

/** The code that prints failures. It is a separate build entry, so that a passing run never loads it. */

export { frameText, visibleFrames } from '../base/errors/stack-frames'
export { problemSections } from './formats/console/problems'
export { attemptSections } from './formats/console/test-details'
export { causeOf, mainError } from './text/causes'
export { headline, indent } from './text/error-text'
export { excuseOf } from './text/excuses'

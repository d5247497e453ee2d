/** What authors write on classes. */

export { fixtures, inject, injectable } from './inject'
export {
  dependsOn,
  exclusive,
  failing,
  lock,
  only,
  property,
  quarantine,
  retries,
  serial,
  skip,
  tag,
  timeout,
  todo,
} from './properties'
export { each, helper, row, scenario, test } from './structure'

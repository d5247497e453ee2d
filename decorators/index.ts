/** What authors write on classes. */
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
export { each, helper, inject, test } from './structure'

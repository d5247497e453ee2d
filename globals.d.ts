/** `staf/globals`: the types of the names that the config's `globals: true` installs. */
import type * as Types from './dist/types/src/global-types'

declare global {
  var describe: Types.Describe
  var context: Types.Describe
  var suite: Types.Describe
  var xdescribe: Types.Describe
  var xcontext: Types.Describe
  var fdescribe: Types.Describe
  var it: Types.It
  var test: Types.It
  var specify: Types.It
  var xit: Types.It
  var xtest: Types.It
  var xspecify: Types.It
  var fit: Types.It
  var before: Types.Hook
  var beforeAll: Types.Hook
  var suiteSetup: Types.Hook
  var after: Types.Hook
  var afterAll: Types.Hook
  var suiteTeardown: Types.Hook
  var beforeEach: Types.Hook
  var setup: Types.Hook
  var afterEach: Types.Hook
  var teardown: Types.Hook
  var expect: Types.GlobalExpect
  var jest: Types.GlobalJest
  var vi: Types.GlobalJest

  namespace jest {
    type Mock<Result = Types.Untyped, Args extends Types.Untyped[] = Types.Untyped[]> = Types.Mock<
      (...args: Args) => Result
    >
    type SpyInstance<Result = Types.Untyped, Args extends Types.Untyped[] = Types.Untyped[]> = Types.MockInstance<
      (...args: Args) => Result
    >
    type Mocked<Value> = Types.Mocked<Value>
    type MockedFunction<Value extends Types.UntypedFunction> = Types.MockedFunction<Value>
  }
}

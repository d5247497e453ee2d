/** `staf/mock`: module mocks and HTTP interception. The fixtures `mocker` and `clock` need no import. */
export type { Double } from './mock/autospec'
export type { Clock } from './mock/clock'
export { type Interception, intercept } from './mock/intercept'
export { fn, type ModuleMock, mockModule } from './mock/mock-module'
export type { Mocker } from './mock/mocker'
export type { InterceptedRequest, Routes } from './mock/routes'

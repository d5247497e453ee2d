/** `staf/mock`: module mocks and HTTP interception. The fixtures `mocker` and `clock` need no import. */
export type { Double } from './libraries/mock/autospec'
export type { Clock } from './libraries/mock/clock'
export { type Interception, intercept } from './libraries/mock/intercept'
export { fn, type ModuleMock, mockModule } from './libraries/mock/mock-module'
export type { Mocker } from './libraries/mock/mocker'
export type { InterceptedRequest, Routes } from './libraries/mock/routes'

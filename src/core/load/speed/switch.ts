/** Says whether the speed layer, which is this folder, is on. Without it, staf gives the same results more slowly. */
import { commonJs } from '../commonjs'

/** A debugger, coverage and profiles all need the code compiled by Node itself. */
const isDebuggedOrMeasured =
  process.env.NODE_V8_COVERAGE || /--(inspect|cpu-prof|prof)/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`)

/** The layer does the work of this method, so it must be Node's own, in the form that staf knows. */
export const nodeCompile = commonJs.prototype._compile

let isOn = !process.env.STAF_PLAIN_LOADER && !isDebuggedOrMeasured && String(nodeCompile).includes('wrapSafe(')

export const speedLayerIsOn = (): boolean => isOn

export function turnOffSpeedLayer(): void {
  isOn = false
}

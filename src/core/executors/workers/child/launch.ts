/** A worker's first file. It is small, so that nearly all of the worker can start from bytecode. */
import { startFromBytecode } from '../../../load/speed/bytecode'

startFromBytecode()
void import('./main').then(({ serve }) => serve())

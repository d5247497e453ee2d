/** A worker's first file. It is small, so that nearly all of the worker can start from bytecode. */
import { startFromBytecode } from '../../core/load/speed/bytecode'

startFromBytecode()
void Promise.all([import('../../core/executors/workers/child/main'), import('../../features')]).then(
  ([{ serve }, { FEATURES }]) => serve(FEATURES),
)

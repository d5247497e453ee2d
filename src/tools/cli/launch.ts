#!/usr/bin/env node
/** The `staf` command's first file. It is small, so that nearly all of staf can start from bytecode. */
import { startFromBytecode } from '../../core/load/speed/bytecode'

// If anything ends the process early, the run must not look like a pass.
process.exitCode = 1
startFromBytecode()
void import('./main').then(({ start }) => start())

/** The seam on which features stand beside the core. `src/features/index.ts` lists them. */
import type { Overrides, ResolvedConfig } from '../../../config/resolve'
import type { TestDefinition } from '../../base/model/definition'
import type { GateResult, TestInfo } from '../../base/model/events'
import type { Executor, PlannedTest } from '../../base/model/executor'
import type { FlagSpec, Flags } from '../../base/model/flags'
import type { RunRecord } from '../../base/model/run-record'
import type { Stat, TestHistory } from '../../base/model/test'
import type { TestRegistry } from '../discover/test-registry'
import type { ResultPart } from '../dispatch/attempt-tracker'
import type { LoopRules } from '../dispatch/rules'
import type { RunControl } from '../dispatch/run-control'
import type { RestoredTest, RunLoop } from '../dispatch/run-loop'
import type { ExecutorSettings, HostFeature } from '../executors/in-process'
import type { ProcessGuard } from '../guard/process-guard'
import type { DependsOnGraph } from '../plan/dependencies'
import type { Target } from '../plan/select'
import type { RunEventBus } from './event-bus'
import type { StoredIds } from './stored-ids'

export interface Feature extends HostFeature {
  flags?: Record<string, FlagSpec>
  /** Checks its flags before anything is loaded, and may change the options. `words` are the other arguments. */
  readFlags?(flags: Flags, options: RunOptions, words: readonly string[]): void
  /** In `staf run`, before the config is loaded. */
  beforeConfig?(flags: Flags): unknown
  /** Returns nothing, and loads nothing, unless the run needs it. A `UsageError` ends the run before any test file loads. */
  join?(run: RunContext): Awaitable<RunPart | undefined>
}

/** What a feature sees of a run, or of the plan that `staf list` makes. */
export interface RunContext {
  readonly config: ResolvedConfig
  readonly flags: Flags
  /** Which tests were asked for. A feature may replace it while it joins. */
  choice: PlanOptions
  readonly guard: ProcessGuard
  readonly control: RunControl
  readonly events: RunEventBus
  readonly ids: StoredIds
  /** Aborted by a signal, or at `maxDuration`. */
  readonly signal: AbortSignal
  /** Missing if no test will run, as under `staf list`. */
  readonly runFolder: string | undefined
  /** Whether the run may leave history and baselines behind. */
  readonly isStored: boolean
  /** Whether its journal in `.staf/runs` is open. */
  hasJournal: boolean
  /** Set once the tests are planned. */
  loop: RunLoop | undefined
  /** In the order of the table of features. */
  readonly parts: readonly RunPart[]
  /** Calls each part's `start`, unless that has been done, and then its `prepareFor`. */
  startFeatures(projects: ReadonlySet<string | undefined>): Promise<void>
}

/** A feature's part in one run, in the order in which the steps come. */
export interface RunPart extends ResultPart {
  /** Takes the place of this process and of workers. The returned function is called after planning. */
  openExecutor?(settings: RemoteSettings): Promise<() => Executor>
  historyOf?(storedId: string): TestHistory

  /** Chooses among the test files, before they are loaded. Paths are absolute. */
  narrowFiles?(files: string[]): Promise<string[]>
  /** In a run, before any test file is loaded. */
  beforeLoad?(): unknown
  /** May change a test that was found, and may be called again for it. False means that the suite has no such test. */
  adaptTest?(test: TestDefinition): boolean
  /** Chooses among the tests that were found. */
  narrowTests?(found: FoundTests): Awaitable<Narrowing | undefined>
  /** Changes the queue that `schedule` returned. */
  arrange?(queue: PlannedTest[], registry: TestRegistry, targets: readonly Target[]): PlannedTest[]
  explainEmptyPlan?(): string | undefined
  /** Adds to what reports know of a planned test. */
  mark?(test: PlannedTest, info: TestInfo): void
  /** Starts the run's events in place of the core, and says what is left to run. */
  announcePlan?(plan: RunPlan): Promise<RemainingWork>

  /** Before the first test or provider of rows. */
  start?(): Promise<void>
  /** After `start`, with the projects whose rows are about to be provided, and again with those that will run. */
  prepareFor?(projects: ReadonlySet<string | undefined>): Promise<void>
  /** After the last teardown, even if `start` was never called. */
  stop?(): Promise<void>
  adjustRules?(rules: LoopRules): LoopRules
  wrapExecutor?(executor: Executor): Executor

  /** The tests have ended. An error that it reports fails the run. */
  finish?(plan: RunPlan): unknown
  /** Judges the tests in place of the rule that none may fail. It is synchronous, as `store` is. */
  gate?(record: RunRecord): GateResult | undefined
  /** After the config's `exit`. `record` ends as the run would now. An error that it reports fails the run. */
  judge?(record: RunRecord): unknown
  /** It is synchronous, so that it also works while the event loop is blocked. It is called only if `isStored`. */
  store?(record: RunRecord): void
}

export interface RemoteSettings extends ExecutorSettings, Required<Pick<RunOptions, 'overrides'>> {}

export interface FoundTests {
  all: readonly TestDefinition[]
  /** Relative to the root: the files that loaded with no error. */
  cleanFiles: readonly string[]
  /** Whether every test file was loaded. */
  isComplete: boolean
}

export interface Narrowing {
  /** Ends the sentence "No test is chosen by". */
  label: string
  has(test: TestDefinition): boolean
  /** A shard is cut from the whole plan, so that it has the same tests as without narrowing. This picks from it. */
  inShard(queue: readonly PlannedTest[], shard: ShardTests, dependencies: DependsOnGraph): PlannedTest[]
}

export interface ShardTests {
  index: number
  total: number
  tests: ReadonlySet<PlannedTest>
}

export interface RunPlan {
  /** In order. A test that `schedule` returned twice is here twice. */
  queue: PlannedTest[]
  registry: TestRegistry
  stat: Omit<Stat, 'executed'>
  shard?: { index: number; total: number; plan: string } | undefined
  /** The tests that only `forbid` keeps out of the queue. */
  forbidden: ReadonlySet<TestDefinition>
  /** Whether nothing but the config narrowed it. */
  isWholeSuite: boolean
  /** Says why, if no shard of the run has a test. */
  whyEmpty?: string | undefined
}

export interface RemainingWork {
  queue: PlannedTest[]
  restored: RestoredTest[]
}

type Awaitable<T> = T | Promise<T>

export interface PlanOptions {
  /** Paths, `path:line` and test ids. */
  targets?: readonly string[]
  filters?: readonly string[]
  /** From `--project`. None means all. */
  projects?: readonly string[] | undefined
  grep?: RegExp | undefined
  /** The flags of features that narrow the tests, as reports show them. */
  narrowedBy?: readonly string[]
  shuffleSeed?: number | undefined
  repeat?: number | undefined
  shard?: { index: number; total: number } | undefined
  /** An earlier JSON report. */
  durations?: string | undefined
  /** The stored ids of an earlier run's tests, which stay in the plan whatever `@only` and `schedule` now say. */
  fixedIds?: ReadonlySet<string>
  /** That run's folder, which holds the rows that its providers gave. */
  rowsFolder?: string
}

export interface RunOptions extends PlanOptions {
  /** Each feature reads its own. */
  flags?: Flags
  /** Already in the config; a worker needs them to load the same one. */
  overrides?: Overrides
  verbose?: boolean
}

// The public API. What is exported here keeps working in later releases.
export * from '../dsl/index.js';

export type { HlsDialect } from './emit/hls/index.js';
export type { HlsInterface } from './emit/hls/interfaces.js';
export type { HlsOverrides, LoopPlan } from './emit/hls/plan.js';
export { explore, type ExploreOptions, type ParetoPoint } from './optimize/explore.js';
export type { Step } from './optimize/flow.js';
export { toHls, type Hardware, type HlsEstimates, type HlsOptions } from './optimize/hardware.js';
export { optimize, type OptimizeOptions, type Optimized } from './optimize/index.js';
export type { PassName } from './optimize/passes.js';
export type { Figures, Report } from './optimize/report.js';
export { tune, type Trial, type Tuned, type TuneOptions } from './optimize/tune.js';

export { fromC, type FromCOptions } from './c/index.js';
export { emitBuilder } from './emit/builder.js';
export { emitC, type EmitCOptions } from './emit/c/index.js';
export { emitTypeScript } from './emit/typescript/index.js';
export { emitWasm } from './run/module.js';
export type { ArgsOf, ResultsOf, Values } from './run/arguments.js';
export { build, type Allocated, type BuildOptions, type Built } from './run/build.js';
export { compile } from './run/compile.js';
export { interpret, type AccessEvent, type InterpretOptions, type Run } from './run/interpret.js';

export { checkKernel } from './analysis/check.js';
export type { DependenceKind } from './analysis/dependences.js';
export {
  formatClash,
  isDSA,
  type Clash,
  type DSAVerdict,
  type Instance,
} from './analysis/is-dsa.js';
export { formatSourceFunction, sourceFunctions } from './analysis/source-functions.js';
export type { SourceCase, SourceFunction } from './analysis/source-functions.js';
export type { FusionEdge } from './passes/fuse/graph/index.js';
export { evaluateAmount, formatCount, measure, measurementToJson } from './report/index.js';
export type {
  Amount,
  ArrayMeasurement,
  Count,
  Formula,
  JsonAmount,
  JsonBounds,
  JsonCount,
  MeasureOptions,
  Measurement,
  MeasurementJson,
  OperationCounts,
  OperationKind,
  StatementMeasurement,
} from './report/index.js';
export type { Counterexample } from './verify/compare.js';
export type { Difference } from './verify/inputs.js';
export { verify, type Verification, type VerifyOptions } from './verify/index.js';

export { cheapenAddresses, splitLoops, type SplitOptions } from './passes/address/index.js';
export { contract, type ContractOptions, type ContractResult } from './passes/contract/index.js';
export { eliminateDead } from './passes/dead.js';
export { toDSA, type DSAOptions } from './passes/dsa/index.js';
export {
  fuse,
  type FuseOptions,
  type FuseResult,
  type FusionSummary,
} from './passes/fuse/index.js';
export { hoist, type HoistOptions } from './passes/hoist/index.js';
export { propagate, propagateStep, type PropagateOptions } from './passes/propagate/index.js';
export type { Schedule, ScheduleStep } from './schedule/format.js';
export { DependenceError, transform } from './schedule/index.js';
export type { DependenceWitness, StatementInstance } from './schedule/index.js';

export { KernelFault, LoopsmithError, type ErrorDetails, type Location } from './ir/errors.js';
export type {
  Binary,
  BinaryOperator,
  Builtin,
  Call,
  Cast,
  Constant,
  Element,
  Expr,
  ExternalCall,
  Select,
  Unary,
  UnaryOperator,
  Variable,
} from './ir/expr.js';
export type { ArrayDecl, External, Kernel, ParamValues, Role } from './ir/kernel.js';
export type { MachineName } from './ir/machine.js';
export type { Note, Pass, PassResult } from './ir/pass.js';
export { formatExpr, formatKernel } from './ir/print.js';
export type { Assign, If, Loop, LoopHints, Stmt } from './ir/stmt.js';
export type { TypedArrays } from './ir/typed-arrays.js';
export type { ElementType, IndexType, Value } from './ir/types.js';
export { mapExpr, mapRoots, mapStmts } from './ir/walk.js';
export type { Rewriter } from './ir/walk.js';

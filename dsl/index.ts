export { assign, block, call, loop, when } from './block.js';
export type {
  AssignOperator,
  Bindings,
  Block,
  Body,
  LoopBody,
  LoopOptions,
  Target,
} from './block.js';
export {
  external,
  inout,
  input,
  inputStream,
  output,
  outputStream,
  param,
  state,
  table,
  temp,
} from './declarations.js';
export type {
  ArraySpec,
  Extents,
  ExternalSpec,
  Initialiser,
  Param,
  ValueOf,
} from './declarations.js';
export { apply, expr, select } from './expression.js';
export type { Declaration, Expression, Operand } from './expression.js';
export { argmax, argmin, clamp, max, min, sum, type Term } from './functions.js';
export { kernel } from './kernel.js';
export type { ArraySpecs, CallArgs, KernelSpec, OrClamped, Passed, WithRole } from './kernel.js';

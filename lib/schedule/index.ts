/**
 * Loop transformations, each from a kernel to a kernel with the same results. A loop is named by its
 * label, by its iterator (`'i'`, or `'i#2'` for the second), or by its iterator and a label or
 * assigned array in or around it (`'blur.x'`). One that could change a result throws a
 * {@link DependenceError}.
 */
export * as transform from './transform.js';
export { DependenceError } from './refusal.js';
export type { DependenceWitness, StatementInstance } from './refusal.js';

// Seeded arguments for the project's tests and benchmarks.
export { copyArguments, firstDifference, sampleArguments } from '../verify/inputs.js';

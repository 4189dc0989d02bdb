// The part of `optimize` that is about C output.
import type { EmitCOptions } from '../emit/c/index.js';
import type { Kernel, ParamValues } from '../ir/kernel.js';
import { type Flag, type Invocation, UsageError } from './command.js';

export const C_FLAGS: Record<string, Flag> = {
  function: { value: 'NAME,…', help: 'C input: the function to read, or several for one C output' },
  overlap: {
    choices: ['assume', 'check'],
    help: "C input: take arrays not to overlap, or test at entry and run the source's loops if they do",
  },
  storage: {
    choices: ['stack', 'static', 'heap'],
    help: 'C output: where scratch goes (default: where the source has it)',
  },
};

export function cOptionsOf(invocation: Invocation): EmitCOptions {
  return { storage: invocation.text('storage') as EmitCOptions['storage'] };
}

export function requireCTarget(invocation: Invocation, target: string): void {
  const several = invocation.text('function')?.includes(',');
  const checks = invocation.text('overlap') === 'check';
  const needsC = several
    ? 'several functions'
    : checks
      ? '--overlap check'
      : invocation.has('storage') && '--storage';
  if (needsC && target !== 'c') throw new UsageError(`only --target c goes with ${needsC}`);
  if (several && invocation.has('html'))
    throw new UsageError('--html takes one function at a time');
  if (checks && /\.[cm]?[jt]s$/.test(invocation.files[0]))
    throw new UsageError("--overlap check needs C input: a builder kernel's arrays never overlap");
}

/** The values that are meant for `kernel`. One that no kernel has stays, to be refused. */
export function paramsFor(
  kernel: Kernel,
  all: readonly Kernel[],
  values: ParamValues = {},
): ParamValues {
  const has = ({ params }: Kernel, name: string): boolean =>
    params.some((param) => param.name === name);
  const own = Object.entries(values).filter(
    ([name]) => has(kernel, name) || !all.some((each) => has(each, name)),
  );
  return Object.fromEntries(own);
}

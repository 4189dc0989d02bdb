// A pointer that data subscripts gets a size such as `x_length`, for running and counting. The C
// function has no such parameter, so its code must not use one.
import { isArgument, type Kernel } from './kernel.js';
import { evaluatedBy, statementsIn, usesVariable, writesIn } from './walk.js';

/** The first such size that the kernel's code needs. */
export function neededOpenLength({ cInterface, params, arrays, body }: Kernel): string | undefined {
  const open = params.filter(({ name }) =>
    cInterface?.bindings.every((binding) => binding.name !== name),
  );
  if (!open.length) return undefined;
  const roots = [
    ...statementsIn(body).flatMap(evaluatedBy),
    ...writesIn(body),
    ...arrays.flatMap((array) => (isArgument(array) ? [] : array.extents)),
  ];
  return open.find(({ name }) => roots.some((root) => usesVariable(root, name)))?.name;
}

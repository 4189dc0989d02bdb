// What hardware needs of a kernel's ports: inputs that are read once, and results that are written once.
import { Dataflow } from '../../analysis/dataflow.js';
import { assign, binary, call, element, forLoop, integer, variable } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import type { ArrayDecl, Kernel } from '../../ir/kernel.js';
import { NameSupply } from '../../ir/names.js';
import { simplifyIndex } from '../../ir/simplify.js';
import type { Stmt } from '../../ir/stmt.js';
import { mapElements } from '../../ir/walk.js';
import { isl, withIsl } from '../../isl/index.js';
import { extract } from '../../model/extract.js';

/**
 * The ports that can be reached through a copy without touching an element that the source might
 * not: inputs with affine subscripts, and sums that are written whole.
 */
export function copyablePorts(kernel: Kernel): ArrayDecl[] {
  return withIsl(() => {
    const model = extract(kernel);
    return kernel.arrays.filter((array) => {
      const { name, role, extents } = array;
      const reads = model
        .readersOf(name)
        .flatMap((reader) => reader.reads.filter((r) => r.array.name === name));
      if (!extents.length || !reads.length || !reads.every(({ exact }) => exact)) return false;
      if (role !== 'output' && role !== 'inout') return role === 'input';
      return new Dataflow()
        .usesOf(model, array)
        .every(({ fromEntry }) => isl.map_is_empty(fromEntry));
    });
  });
}

/** Reaches each port through a copy, which fusion and contraction make a line buffer or an accumulator. */
export function withPortCopies(kernel: Kernel, ports: readonly ArrayDecl[]): Kernel {
  const names = NameSupply.avoiding(kernel);
  const copies = new Map(
    ports.map((array): [string, ArrayDecl] => [
      array.name,
      { ...array, name: names.fresh(`${array.name}_lines`), role: 'temp' },
    ]),
  );
  const transfer = (array: ArrayDecl): Stmt[] => {
    const indices = array.extents.map(() => variable(names.fresh('e')));
    const [port, copy] = [array, copies.get(array.name)!].map((each) => element(each, indices));
    return indices.reduceRight<Stmt[]>(
      (body, index, k) => [
        forLoop(index, integer(0), array.extents[k], body, { location: array.location }),
      ],
      [array.role === 'input' ? assign(copy, port, array) : assign(port, copy, array)],
    );
  };
  const body = [
    ...ports.filter(({ role }) => role === 'input').flatMap(transfer),
    ...mapElements(kernel.body, (node) => ({
      ...node,
      array: copies.get(node.array)?.name ?? node.array,
    })),
    ...ports.filter(({ role }) => role !== 'input').flatMap(transfer),
  ];
  return { ...kernel, arrays: [...kernel.arrays, ...copies.values()], body };
}

/** Gives the arrays one row-major dimension. An access may have its one subscript already. */
export function withOneDimension(kernel: Kernel, isChosen: (array: ArrayDecl) => boolean): Kernel {
  const chosen = new Map(
    kernel.arrays.filter((a) => a.extents.length > 1 && isChosen(a)).map((a) => [a.name, a]),
  );
  const body = mapElements(kernel.body, (node) => {
    const extents = chosen.get(node.array)?.extents;
    if (!extents || node.indices.length === 1) return node;
    const offset = node.indices.reduce((sum, index, k) =>
      binary('+', binary('*', sum, extents[k]), index),
    );
    return { ...node, indices: [simplifyIndex(offset)] };
  });
  const area = ({ extents }: ArrayDecl): Expr =>
    extents
      .map((extent): Expr => call('max', extent, integer(0)))
      .reduce((a, b) => binary('*', a, b));
  const arrays = kernel.arrays.map((array) =>
    chosen.has(array.name) ? { ...array, extents: [simplifyIndex(area(array))] } : array,
  );
  const bindings = kernel.cInterface?.bindings.map((binding) =>
    chosen.has(binding.name)
      ? { ...binding, steps: [{ kind: 'subscript', dimensions: 1 } as const] }
      : binding,
  );
  return { ...kernel, arrays, body, cInterface: bindings && { ...kernel.cInterface!, bindings } };
}

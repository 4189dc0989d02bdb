// Unrolls the small loops inside a loop. A private array that they walked becomes scalars.
//
//   for x:  for k < 2:  y[x] += w[k] * a[x + k]      →      for x:  y[x] += w[0] * a[x];  y[x] += w[1] * a[x + 1]
import { isSmall, outerLoopsIn, unrolled } from '../../analysis/trips.js';
import { element } from '../../ir/build.js';
import { evaluate } from '../../ir/evaluate.js';
import type { Element } from '../../ir/expr.js';
import type { ArrayDecl, Kernel } from '../../ir/kernel.js';
import type { Stmt } from '../../ir/stmt.js';
import { accessesIn, mapElements } from '../../ir/walk.js';
import { editLoop } from '../edit.js';

export const holdsSmallLoop = (body: readonly Stmt[]): boolean =>
  outerLoopsIn(body).some((loop) => isSmall(loop) || holdsSmallLoop(loop.body));

/** Unrolls every loop of a few iterations, such as a filter's taps, inside `loop`. Always legal. */
export function flatten<K extends Kernel>(kernel: K, loop: string): K {
  return editLoop(kernel, loop, (edit) => {
    const body = unrolled(edit.loop.body);
    const moving = new Set(
      accessesIn(body).flatMap(({ array, indices }) =>
        indices.every(({ kind }) => kind === 'constant') ? [] : array,
      ),
    );
    const isFixed = ({ name, extents }: ArrayDecl): boolean =>
      extents.length > 0 && !moving.has(name);
    const own = new Set(edit.privates(isFixed).map(({ name }) => name));
    const cells = new Map<string, Element>();
    const inScalar = (node: Element): Element => {
      const key = [node.array, ...node.indices.map((index) => evaluate(index))].join();
      if (!cells.has(key)) cells.set(key, element(edit.temporary(node.array, node.type)));
      return cells.get(key)!;
    };
    return [
      {
        ...edit.loop,
        body: mapElements(body, (node) => (own.has(node.array) ? inScalar(node) : node)),
      },
    ];
  });
}

// A reduction over a range is a loop ahead of the statement that uses it.
//
//   y[i] = sum(k, 0, 3, x[i + k])   is   sum = 0; for (k = 0; k < 3; k++) sum += x[i + k]; y[i] = sum;
import {
  assign,
  binary,
  call,
  cast,
  constant,
  element,
  forLoop,
  ifElse,
  variable,
} from '../lib/ir/build.js';
import type { Expr } from '../lib/ir/expr.js';
import type { Stmt } from '../lib/ir/stmt.js';
import { type ElementType, integerRange, isBig, isFloat, promote } from '../lib/ir/types.js';
import { requireIdentifier } from '../lib/ir/validate.js';
import { LoopsmithError } from '../lib/ir/errors.js';
import type { Deferred, Scope } from './scope.js';
import { apart, held, siteOf } from './site.js';

export const REDUCTIONS = ['sum', 'min', 'max', 'argmin', 'argmax'] as const;
export type ReductionKind = (typeof REDUCTIONS)[number];

export interface Range {
  readonly name: string;
  /** What a typed term knows the iterator by. */
  readonly key?: symbol;
  readonly start: Expr;
  readonly end: Expr;
}

/** The value that every other replaces, or equals. */
function worst(type: ElementType, seeksLeast: boolean): Expr {
  const [low, high] = isFloat(type) ? [-Infinity, Infinity] : integerRange(type);
  return constant(type, seeksLeast ? high : low);
}

export function reduction(
  scope: Scope,
  kind: ReductionKind,
  { name, key, start, end }: Range,
  term: Deferred,
): Expr {
  const site = siteOf(scope, kind);
  requireIdentifier('an iterator', name);
  if (scope.find(name))
    throw new LoopsmithError(`the iterator ${name} hides another ${name}`, {
      remedy: 'Rename it.',
    });
  const iterator = variable(
    site.additions.iterator(name, scope),
    isBig(start.type) || isBig(end.type) ? 'i64' : 'i32',
  );
  const header = forLoop(iterator, start, end, [], { location: site.location });
  const [value, before] = apart(scope.entering(header, name, key ?? name), term);
  const repeat = (...update: Stmt[]): void =>
    void site.before.push({ ...header, body: [...before, ...update] });
  if (kind === 'sum') {
    const total = held(site, 'total', constant(promote(value.type), 0));
    repeat(assign(total, binary('+', total, value), site));
    return total;
  }
  const seeksLeast = kind.endsWith('min');
  const best = held(site, seeksLeast ? 'least' : 'greatest', worst(value.type, seeksLeast));
  if (kind === 'min' || kind === 'max') {
    repeat(assign(best, call(kind, value, best), site));
    return best;
  }
  const where = held(site, kind, cast(iterator.type, start));
  const candidate = element(site.additions.scalar('candidate', value.type, site.location));
  const taken = [assign(best, candidate, site), assign(where, iterator, site)];
  repeat(
    assign(candidate, value, site),
    ifElse(binary(seeksLeast ? '<' : '>', candidate, best), taken, [], site),
  );
  return where;
}

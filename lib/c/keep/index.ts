// Reads a function again and again, keeping as it is whatever stopped the reading before.
import { LoopsmithError } from '../../ir/errors.js';
import { barrierCallee } from '../../ir/kept.js';
import type { Kernel } from '../../ir/kernel.js';
import { statementsIn } from '../../ir/walk.js';
import type { Text } from '../file/places.js';
import { Context } from '../lower/context.js';
import { FOREIGN, type Node } from '../syntax/parse.js';
import { keywordOf } from '../syntax/pieces.js';
import type { Item, Unit } from '../syntax/unit.js';
import { Keeper } from './keeper.js';
import { Outline } from './outline.js';
import { Plan, Replan } from './plan.js';
import { namesBehind } from './reach.js';

const MOST_READINGS = 200;

export interface Subject {
  readonly source: Text;
  readonly unit: Unit;
  readonly item: Item;
  readonly parse: (item: Item) => Node;
}

/** Gives a fresh context; `shares` says whether other functions can reach a name of the file. */
export type NewContext = (shares: (name: string) => boolean) => Context;

function definesMacros({ source, item }: Subject): boolean {
  const [from, to] = [item.tokens[0].offset ?? 0, item.tokens.at(-1)!.offset ?? Infinity];
  return source.pieces.some(
    (piece) => piece.from > from && piece.to < to && /^(define|undef)$/.test(keywordOf(piece)),
  );
}

const hasWork = ({ body }: Kernel): boolean =>
  statementsIn(body).some((stmt) => stmt.kind === 'loop' && !barrierCallee(stmt));

/** If no loop is left to optimise, the first thing that could not be read is refused after all. */
export function keepingWhatFails(subject: Subject, read: (fresh: NewContext) => Kernel): Kernel {
  const { source, unit, item, parse } = subject;
  const isCpp = unit.macros.some(({ name }) => name === '__cplusplus');
  const plan = new Plan(new Outline(parse(item), isCpp), unit);
  for (let reading = 0; reading < MOST_READINGS; reading++) {
    const reached = namesBehind(
      unit,
      [...plan.kept.keys()].flatMap(({ tokens }) => tokens),
    );
    let keeper: Keeper | undefined;
    const fresh: NewContext = (shares) => {
      const cx = new Context(
        unit,
        parse,
        (name) => shares(name) || reached.has(name),
        item.location,
      );
      keeper = cx.keeper = new Keeper(cx, plan, source, !definesMacros(subject));
      return cx;
    };
    try {
      const kernel = read(fresh);
      if (isCpp && !kernel.cInterface!.file) {
        const cause = `${kernel.name} uses a variable that it cannot name, or has its braces from a macro`;
        plan.cause = new LoopsmithError(cause, {
          location: item.location,
          remedy: 'Pass what it needs as arguments.',
        });
      }
      if (!plan.cause || (hasWork(kernel) && kernel.cInterface!.file)) return kernel;
      break;
    } catch (error) {
      if (error instanceof Replan) continue;
      if (!(error instanceof LoopsmithError) || !keeper) throw error;
      if (!keeper.recover(error))
        throw error.reason.startsWith(FOREIGN) ? error : (plan.cause ?? error);
    }
  }
  throw plan.cause!;
}

import { locating } from '../ir/errors.js';
import type { Kernel } from '../ir/kernel.js';
import { validateKernel } from '../ir/validate.js';
import { BudgetExceeded, withIsl } from '../isl/index.js';
import { chooseFunction, nameOf, Remainder } from './drop-in.js';
import { keepingWhatFails, type NewContext } from './keep/index.js';
import { besideKeptCode, withShadows } from './keep/shadows.js';
import { lowerFunction } from './lower/function.js';
import { Outside, type Reading } from './outside.js';
import { assemble } from './refine/assemble.js';
import { type Liberties, refine } from './refine/index.js';
import { lowerEndsOf } from './refine/lowest.js';
import { hasFixedShape, settleStatics } from './refine/statics.js';
import { primeBuffers } from './refine/unprimed.js';
import { refuse } from './refuse.js';
import { decodeFile, plainText } from './syntax/decode.js';
import { tokensOf } from './syntax/dialects.js';
import { loadParser, type Node, parseItem } from './syntax/parse.js';
import { marked, piecesOf } from './syntax/pieces.js';
import { targetOf, withTarget } from './syntax/target.js';
import { type Item, Unit } from './syntax/unit.js';

export interface FromCOptions {
  /** The file's path: messages name it, and `#include "…"` looks beside it. */
  readonly file?: string;
  /** Where else to look for headers, as with the compiler's `-I`. */
  readonly includeDirectories?: readonly string[];
  /** Macros, as with the compiler's `-D`. */
  readonly defines?: Readonly<Record<string, string | number>>;
  /** The function to read, if the file leaves a choice. */
  readonly functionName?: string;
  /**
   * What the emitted C does about array arguments that overlap: `assume` that none do, or `check`
   * at entry and run the source's own statements if some do. By default it checks where a call in
   * the file may pass the same memory twice, and otherwise the report warns.
   */
  readonly overlap?: 'assume' | 'check';
}

function kernelOf(reading: Reading, fresh: NewContext, liberties: Liberties): Kernel {
  const { unit, item, parse, declared } = reading;
  const remainder = new Remainder(unit, item, parse(item));
  const cx = fresh((name) => remainder.shares(name));
  const lowered = lowerFunction(cx, item);
  for (const { name, extents } of cx.storages.values()) declared.set(name, extents);
  const { keeper } = cx;
  // A test at entry must not read what kept code has yet to check.
  const checks = [...keeper.barriers.values()].some(({ parts }) => parts.length > 1);
  const draft = refine(cx, lowered, {
    ...liberties,
    testsAtEntry: liberties.testsAtEntry && !checks,
  });
  const outside = new Outside(reading, cx, remainder, draft);
  const assembly = assemble(draft, [
    ...cx.externals.keys(),
    ...outside.reserved,
    ...keeper.reserved,
  ]);
  const { bindings, result, params, assumptions, requirements, arrays, body } = assembly;
  const moves = [...cx.given.moves].map(([pointer, distance]) => ({ pointer, distance }));
  const kernel: Kernel = {
    name: nameOf(item),
    params,
    assumptions,
    arrays,
    body,
    externals: [...cx.externals.values()],
    cInterface: {
      ...outside.prototype,
      result,
      ...(assembly.returnsEnum && { returnsEnum: true }),
      bindings,
      requirements,
      moves,
      staticScratch: false,
    },
    location: item.location,
  };
  const settled = primeBuffers(settleStatics(kernel));
  if (
    liberties.reshapesStatics &&
    settled.arrays.some((array) => array.role === 'state' && !hasFixedShape(array))
  ) {
    return kernelOf(reading, fresh, { ...liberties, reshapesStatics: false });
  }
  const keeps = keeper.barriers.size > 0;
  const whole = keeps ? withShadows(settled, cx, keeper, assembly.names) : settled;
  validateKernel(whole);
  const described = outside.interfaceOf(whole, assembly.names);
  const cInterface = keeps ? besideKeptCode(described, keeper) : described;
  if (requirements.length && !cInterface.file?.fallback) {
    return kernelOf(reading, fresh, { ...liberties, testsAtEntry: false });
  }
  if (!cInterface.checksOverlap) return { ...whole, cInterface };
  return { ...whole, cInterface: { ...cInterface, lowerEnds: lowerEndsOf(whole, cInterface) } };
}

/**
 * Reads one function of a C file as a kernel. `emitC` gives the file back with that kernel,
 * optimised or not, as the function's body. It runs the system's C preprocessor (`cc`, or the one in `CC`).
 *
 * @param source - The text, or the bytes of the file in UTF-8, UTF-16 or Latin-1.
 * @throws LoopsmithError for C that it cannot read exactly, with the line, the cause and a remedy.
 */
export async function fromC(
  source: string | Uint8Array,
  options: FromCOptions = {},
): Promise<Kernel> {
  const { file = 'input.c', includeDirectories = [], defines = {}, functionName } = options;
  const { overlap } = options;
  if (overlap !== undefined && overlap !== 'assume' && overlap !== 'check') {
    refuse({}, `overlap cannot be "${String(overlap)}"`, 'Choose assume or check.');
  }
  const decoded = decodeFile(source, file);
  const pieces = piecesOf(decoded.text);
  const [tokens, parser] = await Promise.all([
    tokensOf(plainText(marked(decoded.text, pieces)), { file, includeDirectories, defines }),
    loadParser(),
  ]);
  const unit = new Unit(tokens);
  const item = chooseFunction(unit, file, functionName);
  const trees = new Map<Item, Node>();
  const parse = (wanted: Item): Node => {
    if (!trees.has(wanted)) trees.set(wanted, parseItem(parser, wanted, unit));
    return trees.get(wanted)!;
  };
  const given = Object.keys(defines).map((name) => name.replace(/\(.*/, ''));
  const written = { ...decoded, path: file, pieces, given };
  const reading: Reading = {
    unit,
    item,
    parse,
    trees,
    declared: new Map(),
    source: written,
    overlap,
  };
  try {
    return locating(item.location, () =>
      withTarget(targetOf(unit.macros, item), () =>
        withIsl(() =>
          keepingWhatFails(reading, (fresh) =>
            kernelOf(reading, fresh, { reshapesStatics: true, testsAtEntry: true }),
          ),
        ),
      ),
    );
  } catch (error) {
    const tooDeep = error instanceof RangeError && /call stack/.test(error.message);
    if (!tooDeep && !(error instanceof BudgetExceeded)) throw error;
    return refuse(
      item,
      `${nameOf(item)} is too intricate to read`,
      'Split it, or simplify its conditions.',
    );
  }
}

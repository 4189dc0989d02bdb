// Looks for a call in the file itself that passes the kernel the same memory twice.
import type { Location } from '../../ir/errors.js';
import { closingOf, isOpening, type Token } from '../syntax/tokens.js';
import type { Item, Unit } from '../syntax/unit.js';

/** From `from` up to the comma, semicolon or bracket that ends an operand. */
function operandAt(tokens: readonly Token[], from: number): readonly Token[] {
  let end = from;
  for (; end < tokens.length && !/^[,;)\]}]$/.test(tokens[end].text); end++) {
    if (isOpening(tokens[end])) end = closingOf(tokens, end);
  }
  return tokens.slice(from, end);
}

function argumentsAt(tokens: readonly Token[], open: number): (readonly Token[])[] {
  const list = [];
  for (let at = open; at === open || tokens[at]?.text === ','; at += list.at(-1)!.length + 1) {
    list.push(operandAt(tokens, at + 1));
  }
  return list;
}

/** The variables, with their fields, that an address may be based on. */
function basesIn(operand: readonly Token[], unit: Unit): string[] {
  const bases: string[] = [];
  for (let k = 0; k < operand.length; k++) {
    const [{ text, kind }, before] = [operand[k], operand[k - 1]?.text];
    const isCall = kind === 'word' && operand[k + 1]?.text === '(';
    const allocates = isCall && /^sizeof$|alloc/.test(text);
    if (text === '[' || allocates) k = closingOf(operand, allocates ? k + 1 : k);
    else if (kind !== 'word' || isCall || unit.isTypeWord(text) || before === 'struct') continue;
    else if ((before === '.' || before === '->') && bases.length)
      bases.push(`${bases.pop()}.${text}`);
    else bases.push(text);
  }
  return bases;
}

/** What may be an address in `item`: the names that it, or the file, subscripts or declares with `*`. */
function addressesIn({ tokens }: Item, unit: Unit): Set<string> {
  const outer = [...unit.mentions(tokens)].flatMap((name) => unit.declarationsOf(name));
  const isScalar = (list: readonly Token[], k: number): boolean =>
    /^(char|short|int|long|unsigned|s?size_t|ptrdiff_t|u?int\d+_t)$/.test(list[k - 1]?.text) &&
    list[k + 1]?.text !== '[';
  const lists = [
    tokens,
    ...outer.filter(({ isFunction }) => !isFunction).map((each) => each.tokens),
  ];
  const scalars = new Set(
    lists.flatMap((list) => list.filter((_, k) => isScalar(list, k)).map(({ text }) => text)),
  );
  const isTaken = (k: number): boolean =>
    tokens[k - 1]?.text === '&' || tokens[k + 1]?.text === '[';
  return new Set(
    tokens.filter(({ text }, k) => !scalars.has(text) || isTaken(k)).map(({ text }) => text),
  );
}

/** For an operand in `item`, all that it may point into, going by the assignments in the function. */
function tracer(item: Item, unit: Unit): (operand: readonly Token[]) => Set<string> {
  const { tokens } = item;
  const addresses = addressesIn(item, unit);
  const bases = (operand: readonly Token[]): string[] =>
    basesIn(operand, unit).filter((base) => addresses.has(base.split('.').at(-1)!));
  const outer = [...unit.mentions(tokens)].flatMap((name) => unit.declarationsOf(name));
  const sources = new Map<string, string[]>();
  for (const list of [
    tokens,
    ...outer.filter((each) => !each.isFunction).map((each) => each.tokens),
  ]) {
    list.forEach(({ text, kind }, k) => {
      if (kind !== 'word' || list[k + 1]?.text !== '=') return;
      sources.set(text, [...(sources.get(text) ?? []), ...bases(operandAt(list, k + 2))]);
    });
  }
  return (operand) => {
    const reached = new Set(bases(operand));
    for (const base of reached)
      sources.get(base.split('.').at(-1)!)?.forEach((source) => reached.add(source));
    return reached;
  };
}

/** Two arguments by position, or an argument and a file-scope variable by name. */
export type Pair = readonly [number, number | string];

/**
 * The first call that may give one of `pairs` the same memory, directly or through functions that
 * pass their own parameters on. It goes by names alone, and a false alarm costs only a test at entry.
 */
export function overlappingCall(
  unit: Unit,
  callee: string,
  pairs: readonly Pair[],
  seen = new Set([callee]),
): Location | undefined {
  const callers = pairs.length
    ? unit.items.filter((item) => item.isFunction && !item.system && item.declares.length)
    : [];
  for (const item of callers) {
    const { tokens, declares } = item;
    const head = tokens.findIndex(({ text }) => text === declares[0].name);
    const calls = tokens.flatMap(({ text }, k) =>
      text === callee && k > head && tokens[k + 1].text === '(' ? k : [],
    );
    if (!calls.length) continue;
    const trace = tracer(item, unit);
    const parameters = argumentsAt(tokens, head + 1).map((parameter) =>
      basesIn(parameter, unit).at(-1),
    );
    const passedOn: Pair[] = [];
    for (const call of calls) {
      const args = argumentsAt(tokens, call + 1).map(trace);
      for (const pair of pairs) {
        const [a, b] = pair.map((side) =>
          typeof side === 'string' ? [side] : [...(args[side] ?? [])],
        );
        if (a.some((base) => b.includes(base))) return tokens[call].location;
        const [p, q] = [a, b].map((side) =>
          side.map((base) => (parameters.includes(base) ? parameters.indexOf(base) : base)),
        );
        for (const x of p)
          for (const y of q) {
            if (typeof x === 'number') passedOn.push([x, y]);
            else if (typeof y === 'number') passedOn.push([y, x]);
          }
      }
    }
    const { name } = declares[0];
    const found = !seen.has(name) && overlappingCall(unit, name, passedOn, seen.add(name));
    if (found) return found;
  }
  return undefined;
}

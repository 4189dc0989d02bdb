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

/** The integer variables that `item` uses as numbers only, such as offsets. */
function numbersIn({ tokens }: Item, unit: Unit): Set<string> {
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
  const taken = new Set(tokens.filter((_, k) => isTaken(k)).map(({ text }) => text));
  return new Set([...scalars].filter((name) => !taken.has(name)));
}

const functionsOf = ({ items }: Unit): Item[] =>
  items.filter((item) => item.isFunction && !item.system && item.declares.length);

/** What is assigned to each name in `item`, and to the file's variables anywhere. */
function assignmentsFor(item: Item, unit: Unit): Map<string, (readonly Token[])[]> {
  const values = new Map<string, (readonly Token[])[]>();
  for (const each of unit.items.filter(({ system }) => !system)) {
    each.tokens.forEach(({ text, kind }, k) => {
      if (kind !== 'word' || each.tokens[k + 1]?.text !== '=') return;
      if (each !== item && !unit.declarationsOf(text).length) return;
      values.set(text, [...(values.get(text) ?? []), operandAt(each.tokens, k + 2)]);
    });
  }
  return values;
}

/** The file's variables that the functions in `operand` may return. */
function returnedIn(operand: readonly Token[], unit: Unit): string[] {
  return operand
    .flatMap(({ text }) =>
      unit.declarationsOf(text).filter(({ isFunction, system }) => isFunction && !system),
    )
    .flatMap(({ tokens }) =>
      tokens.flatMap(({ text }, k) =>
        text === 'return' ? basesIn(operandAt(tokens, k + 1), unit) : [],
      ),
    )
    .filter((base) => unit.declarationsOf(base.split('.')[0]).length);
}

/** For an operand in `item`, all that it may point into, going by assignments. */
function tracer(item: Item, unit: Unit): (operand: readonly Token[]) => Set<string> {
  const numbers = numbersIn(item, unit);
  const bases = (operand: readonly Token[]): string[] =>
    [...basesIn(operand, unit), ...returnedIn(operand, unit)].filter(
      (base) => !numbers.has(base.split('.').at(-1)!),
    );
  const values = assignmentsFor(item, unit);
  return (operand) => {
    const reached = new Set(bases(operand));
    for (const base of reached) {
      const [root, ...fields] = base.split('.');
      // A field is set by name, or by the list that initialises its struct.
      const lists = fields.length
        ? (values.get(root) ?? []).filter(([first]) => first?.text === '{')
        : [];
      for (const value of [...(values.get(fields.at(-1) ?? root) ?? []), ...lists]) {
        for (const source of bases(value)) reached.add(source);
      }
    }
    return reached;
  };
}

/** The pointer to a function, as in `p = f` or `void (*p)(int) = &f`, to which the name at `k` goes. */
function assignedBefore(tokens: readonly Token[], k: number): string[] {
  const sign = tokens[k - 1]?.text === '&' ? k - 2 : k - 1;
  if (tokens[sign]?.text !== '=') return [];
  const declared = tokens
    .slice(0, sign)
    .findLastIndex(({ text }, at) => text === '*' && tokens[at - 1]?.text === '(');
  return [tokens[tokens[sign - 1].text === ')' ? declared + 1 : sign - 1].text];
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
  const pointers = unit.items.flatMap(({ tokens, system }) =>
    system
      ? []
      : tokens.flatMap(({ text }, k) =>
          text === callee && tokens[k + 1]?.text !== '(' ? assignedBefore(tokens, k) : [],
        ),
  );
  for (const item of pairs.length ? functionsOf(unit) : []) {
    const { tokens, declares } = item;
    const head = tokens.findIndex(({ text }) => text === declares[0].name);
    const calls = tokens.flatMap(({ text }, k) =>
      (text === callee || pointers.includes(text)) && k > head && tokens[k + 1].text === '('
        ? k
        : [],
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

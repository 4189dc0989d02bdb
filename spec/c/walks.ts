// Random functions that walk, reset and swap pointers in loops of every spelling, around kept calls.
// The pointers start in the middle of arrays that no walk can leave.
import { Dice } from '../../lib/verify/dice.js';

const MIDDLE = 3000;
const POINTERS = ['p', 'q', 'r'];

export const WALK_CHECK = `for (int n = 0; n < 5; n++)
  note(f(n, 4 - n, (unsigned *)i32(${2 * MIDDLE}) + ${MIDDLE}, (unsigned *)i32(${2 * MIDDLE}) + ${MIDDLE}));`;

export function randomWalk(seed) {
  const dice = new Dice(seed);
  const any = (...makers) => dice.pick(makers)();
  const pointer = () => dice.pick(POINTERS);
  const small = (counters) =>
    dice.pick(['0', '1', '2', '-1', 'n', 'm', 'k % 3', ...counters, ...counters]);
  const base = () => dice.pick(['x', 'y', 'y', `(a + ${MIDDLE})`, `grid[${MIDDLE / 4}]`]);
  const cell = (counters) =>
    any(
      () => `*${pointer()}`,
      () => `${pointer()}[${small(counters)}]`,
      () => `${base().replace(/^grid.*/, 'y')}[${small(counters)}]`,
    );
  const condition = (counters) =>
    any(
      () => `${cell(counters)} & 1`,
      () => `${small(counters)} < ${small(counters)}`,
      () => `${small(counters)} == 1`,
    );
  let names = 0;

  const loop = (counters, depth) => {
    const [i, count] = [`i${names++}`, dice.pick(['n', 'm', '3', ...counters.slice(-1)])];
    const body = (own = [i]) => block([...counters, ...own], depth + 1, true);
    return any(
      () => `for (int ${i} = 0; ${i} < ${count}; ${i}++) { ${body()} }`,
      () => `for (int ${i} = 0; ${i} < ${count}; ${i} += 2) { ${body()} }`,
      () => `for (int ${i} = ${count}; ${i} > 0; ${i}--) { ${body()} }`,
      () => `{ int ${i} = ${count}; while (${i}-- > 0) { ${body()} } s += ${i}; }`,
      () =>
        `{ ${dice.pick(['unsigned', 'unsigned char', 'unsigned long'])} ${i} = ${count}; while (${i}--) { ${body([])} } }`,
      () =>
        `{ ${dice.pick(['int', 'unsigned', 'unsigned short'])} ${i} = ${count} + 1; do { ${body([])} } while (--${i}); }`,
      () => `{ int ${i} = 0; do { ${body()} } while (++${i} < ${count}); s += ${i}; }`,
      () => `for (int ${i} = 1; ${i} < ${count}; ${i} += ${i}) { ${body()} }`,
      () => `for (int ${i} = 0; ${i} < ${count}; ${i} += 1 + (s & 1)) { ${body()} }`,
      () =>
        `for (unsigned *${i} = ${pointer()}, *end = ${i} + ${count}; ${i} ${dice.pick(['<', '!='])} end; ${i}++) { s += *${i}; ${body([])} }`,
    );
  };

  const statement = (counters, depth, inLoop) => {
    const [p, q] = [pointer(), pointer()];
    const step = () => dice.pick(['++', '++', '--']);
    const simple = [
      () => `*${p}${step()} = s + ${dice.pick(['1', ...counters])};`,
      () => `s = s * 3 + *${p}${step()};`,
      () => `s += *${step()}${p};`,
      () => `${cell(counters)} += ${cell(counters)} + 1;`,
      () => `${cell(counters)} = ${cell(counters)} * 5;`,
      () => `${p} ${dice.pick(['+=', '-='])} ${small(counters)};`,
      () =>
        any(
          () => `${p} = ${base()} + ${small(counters)};`,
          () => `${p} = ${q} + 1;`,
        ),
      () =>
        any(
          () => `{ unsigned *t = ${p}; ${p} = ${q}; ${q} = t; }`,
          () => `k = ${dice.pick(['k + 1', '1 - k', 'n'])};`,
        ),
    ];
    const rare = [
      () => `note(${dice.pick(['s', 'k', 'y[0]', `a[${MIDDLE}]`, ...counters])});`,
      () =>
        `if (${condition(counters)}) ${inLoop ? dice.pick(['break', 'continue']) : 'return s'};`,
    ];
    const nested = [
      () => loop(counters, depth),
      () => loop(counters, depth),
      () => loop(counters, depth),
      () => `if (${condition(counters)}) { ${block(counters, depth + 1, inLoop)} }`,
    ];
    if (dice.chance(0.08)) return any(...rare);
    return any(...(depth < 3 && dice.chance(0.6 - 0.2 * depth) ? nested : simple));
  };
  const block = (counters, depth, inLoop) =>
    Array.from({ length: dice.pick(depth ? [1, 2, 3] : [2, 3, 4]) }, () =>
      statement(counters, depth, inLoop),
    ).join('\n');

  return `void note(long);
unsigned f(int n, int m, unsigned *x, unsigned *y) {
  unsigned s = 0, a[${2 * MIDDLE}] = {0}, grid[${MIDDLE / 2}][4] = {{0}};
  int k = 0;
  unsigned *p = ${base()}, *q = ${base()}, *r = y + 1;
  for (int i = 0; i < 4; i++) a[${MIDDLE} + i] = grid[${MIDDLE / 4}][i] = x[i];
${block([], 0, false)}
  return s + k + *p + a[${MIDDLE}] + grid[${MIDDLE / 4 + 1}][0];
}`;
}

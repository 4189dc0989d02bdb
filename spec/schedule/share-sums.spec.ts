// Random schedules seldom meet a sliding sum, so it has random windows of its own. WINDOWS=2000 tries more.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { fromC, transform } from '../../lib/index.js';
import { Dice } from '../../lib/verify/dice.js';
import { assertTargetsAgree } from '../support/agree.js';
import { CLANG } from '../support/optional.js';

const COUNT = Number(process.env.WINDOWS ?? 12);
const OPTIMISERS = ['gcc', CLANG.path ?? []]
  .flat()
  .map((compiler) => ({ compiler, flags: ['-O2'] }));
const BATCH = 50;
const [CELL, OTHER] = ['a[v][x + u + 2]', 'a[v + 1][x + u + 3]'];
const TERMS = [CELL, `${CELL} * ${OTHER}`, `${CELL} - ${OTHER}`, `(${CELL} > ${OTHER})`];
const UPDATES = [
  ...['+', '-', '&', '|', '^'].map((operator) => (term) => `s ${operator}= ${term}`),
  ...['<', '>'].map((order) => (term) => `s = ${term} ${order} s ? ${term} : s`),
];

function randomWindow(seed) {
  const dice = new Dice(seed);
  const cell = dice.pick(['uint8_t', 'int8_t', 'int16_t', 'uint32_t', 'uint64_t']);
  // A sum of products of int16_t would overflow.
  const term = dice.pick(cell === 'int16_t' ? TERMS.toSpliced(1, 1) : TERMS);
  const update = UPDATES[seed % UPDATES.length](term);
  // An extreme is a fold only in a type that holds every term.
  const sum = update.includes('?')
    ? dice.pick(cell.match(/32|64/) ? [cell] : ['int', 'int64_t'])
    : dice.pick(['uint8_t', 'int16_t', 'int', 'uint32_t', 'int64_t', 'uint64_t']);
  const [left, height] = [dice.pick([-2, 0, 1]), dice.pick([2, 3, 5])];
  const loops = [
    `for (int v = 0; v < ${height}; v++)`,
    `for (int u = ${left}; u < ${left + dice.pick([2, 3, 7])}; u++)`,
  ];
  if (dice.chance(0.5)) loops.reverse();
  return `#include <stdint.h>
    void f(int n, const ${cell} a[6][n + 12], ${sum} y[n]) {
      for (int x = ${dice.pick([0, 1])}; x < n; x++) {
        ${sum} s = ${dice.pick([0, 7, -1])};
        ${loops.join(' ')} ${update};
        y[x] = s;
      }
    }`;
}

for (let first = 0; first < COUNT; first += BATCH)
  test(`random windows from seed ${first} share their columns and keep their bits`, async () => {
    const cases = [];
    for (let seed = first; seed < Math.min(first + BATCH, COUNT); seed++) {
      const source = await fromC(randomWindow(seed));
      const kernel = transform.shareSums(transform.block(source, 'x', 8), 'x');
      assert.ok(
        kernel.arrays.some(({ name }) => name.endsWith('_column')),
        `seed ${seed}`,
      );
      cases.push(...[1, 19].map((n) => ({ kernel, source, params: { n } })));
    }
    for (const options of [undefined, ...OPTIMISERS]) assertTargetsAgree(cases, options);
  });

test.run();

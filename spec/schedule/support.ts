// Random nests and transformations, and the checks that the interpreter's trace allows.
import * as assert from 'uvu/assert';
import { block, inout, input, kernel, loop, outputStream, temp } from '../../dsl/index.js';
import { binary, call, forLoop, integer } from '../../lib/ir/build.js';
import { LoopsmithError } from '../../lib/ir/errors.js';
import { shapeOf } from '../../lib/ir/evaluate.js';
import { findArray, isStream } from '../../lib/ir/kernel.js';
import { formatKernel } from '../../lib/ir/print.js';
import { validateKernel } from '../../lib/ir/validate.js';
import { statementsIn, writesIn } from '../../lib/ir/walk.js';
import { sitesIn, withDistinctNodes } from '../../lib/schedule/address.js';
import { DependenceError, transform } from '../../lib/schedule/index.js';
import { interpret } from '../../lib/run/interpret.js';
import { sampleArguments } from '../../lib/verify/inputs.js';
import { assertSameResults } from '../support/agree.js';

export function traceOf(source, params) {
  const events = [];
  interpret(source, sampleArguments(source, params), { onAccess: (event) => events.push(event) });
  return events;
}

/** The two accesses of the witness occur, in that order, in a run at its sizes. */
export function assertRealWitness(source, witness) {
  const { kind, array, element, from, to, params } = witness;
  const declared = findArray(source, array);
  const index = shapeOf(declared, params).reduce(
    (flat, extent, k) => flat * extent + element[k],
    0,
  );
  const [later, , earlier] = kind.split(' ');
  const isAccess =
    (verb, { iteration, location }) =>
    (event) =>
      (isStream(declared) || (event.kind === verb && event.index === index)) &&
      event.statement.location?.line === location?.line &&
      Object.entries(iteration).every(([name, value]) => event.iteration[name] === value);
  const events = traceOf(source, params).filter((event) => event.array === array);
  const [first, second] = [
    events.findIndex(isAccess(earlier, from)),
    events.findLastIndex(isAccess(later, to)),
  ];
  assert.ok(first >= 0 && first < second, `${JSON.stringify(witness)}\n${formatKernel(source)}`);
}

/** The error that `work` throws. */
export function refusalOf(work, Kind = LoopsmithError) {
  let thrown;
  assert.throws(work, (error) => (thrown = error) instanceof Kind);
  return thrown;
}

/** Runs each hinted loop backwards, which its hint promises to be harmless. */
export function withHintedLoopsBackwards(source) {
  const hinted = (k) => sitesIn(withDistinctNodes(k)).filter(({ loop }) => loop.hints);
  const flipped = (stmt) => {
    if (stmt.kind === 'assign') return stmt;
    if (stmt.kind === 'if')
      return {
        ...stmt,
        whenTrue: stmt.whenTrue.map(flipped),
        whenFalse: stmt.whenFalse.map(flipped),
      };
    const body = stmt.body.map(flipped);
    if (!stmt.hints) return { ...stmt, body };
    const { iterator, start, end, step } = stmt;
    const reach = binary('-', binary('-', end, start), integer(Math.sign(step)));
    const last = binary(
      '+',
      start,
      binary('*', call('floorDiv', reach, integer(step)), integer(step)),
    );
    return forLoop(iterator, last, binary('-', start, integer(Math.sign(step))), body, {
      step: -step,
    });
  };
  return hinted(source).length ? { ...source, body: source.body.map(flipped) } : undefined;
}

const pick = (random, items) => items[random(items.length)];

/** Small nests with many dependences of short distance, private scalars, and some control by data. */
export function randomNests(random) {
  const any = (items) => pick(random, items);
  const offset = () => any([2, 2, 2, 2, 1, 3]);
  const cell = (names) => {
    const [i, j] = random(6) ? [names[0], names[1] ?? 0] : [any(names), any(names)];
    return `${any(['a', 'b', 'c'])}[${i} + ${offset()}][${j} + ${offset()}]`;
  };
  const value = (names) => `3 * ${cell(names)} + x[${any(names)}] + ${any(names)}`;
  const statement = (names) =>
    any([
      () => block().assign(cell(names), value(names)),
      () => block().assign(cell(names), `x[${any(names)}] + ${names[0]}`),
      () => block().assign('t', value(names)).assign(cell(names), 't * t'),
      () =>
        block()
          .assign('row[0]', value(names))
          .assign('row[1]', names[0])
          .assign(cell(names), 'row[0] ^ row[1]'),
      () =>
        block()
          .assign('t', 1)
          .if(`x[${any(names)}] % 2 == 0`)
          .assign('t', value(names))
          .end()
          .assign(cell(names), 't'),
      () =>
        block()
          .if(`${any(names)} % 2 == 0`)
          .assign(cell(names), value(names)),
      () =>
        any([
          () => block().assign('s', `3 * s + ${cell(names)}`),
          () => block().assign('s', cell(names)),
          () => block().assign(`c[x[${any(names)}] % 3][2]`, value(names)),
          () => block().write('sink', value(names)),
          () =>
            block()
              .if(`x[${any(names)}] % 2 == 0`)
              .assign('t', value(names)),
          () => block().assign(cell(names), 't'),
        ])(),
    ])();
  const nest = (outer) => {
    const name = 'ijk'[outer.length];
    const names = [...outer, name];
    const range = any([
      [0, 'N'],
      [0, 'N'],
      [0, 'N'],
      [1, 'N + 1'],
      ['N - 1', -1, -1],
      [0, 'N', 2],
      [outer[0] ?? 0, 'N'],
      [0, 3],
    ]);
    const child = () =>
      random(4) < 3 - 1.4 * outer.length && names.length < 3 ? nest(names) : statement(names);
    return loop(name, ...range).do(Array.from({ length: any([1, 1, 2]) }, child));
  };
  const square = () => inout('u32', ['N + 6', 'N + 6']);
  return kernel('nests', {
    params: ['N'],
    assume: ['N >= 0'],
    arrays: {
      x: input('u32', ['N + 3']),
      a: square(),
      b: square(),
      c: square(),
      s: inout('u32'),
      t: temp('u32'),
      row: temp('u32', [2]),
      sink: outputStream('u32'),
    },
    body: [
      block().assign('t', 7),
      Array.from({ length: 1 + random(2) }, () => nest([])),
      random(5) ? [] : block().assign('s', 's + t'),
    ],
  });
}

/** The name of a transformation and its arguments, mostly such as fit the kernel. */
export function randomStep(random, source) {
  const any = (items) => pick(random, items);
  const sites = sitesIn(withDistinctNodes(source));
  if (!sites.length) return ['schedule'];
  const site = any(sites);
  const { address } = site;
  const inside = sites.filter(({ ancestors }) => ancestors.includes(site.loop));
  const later = sites
    .slice(sites.indexOf(site) + 1)
    .filter(({ siblings }) => siblings === site.siblings);
  const part = any(writesIn([site.loop]))?.array ?? 'nothing';
  const withInner = (inner) => [
    ['interchange', address, inner],
    ['interchange', inner, address],
    ['skew', inner, address, any([1, 2, -1])],
    ['tile', { [address]: 2 + random(2), [inner]: 2 + random(2) }],
  ];
  return any([
    ...(inside.length ? withInner(any(inside).address) : []),
    ...later.flatMap((other) => [0, 1, 2].map(() => ['fuse', address, other.address])),
    ...(statementsIn(site.loop.body).length > 1
      ? [
          ['distribute', address],
          ['distribute', address, { before: part }],
        ]
      : []),
    ['shift', address, random(5) - 2, random(2) ? {} : { only: part }],
    ['reverse', address],
    any([
      ['split', address, 2 + random(3)],
      ['unroll', address, any([2, 3, undefined])],
    ]),
    [any(['parallel', 'vectorize']), address],
    ...(random(2) ? [['schedule']] : []),
  ]);
}

/** Tries `length` transformations in turn, counts what became of them in `tally`, and returns the result. */
export function runSequence(random, source, length, sizes, tally) {
  let current = source;
  for (let k = 0; k < length; k++) {
    const [name, ...args] = randomStep(random, current);
    const count = (outcome) =>
      (tally[`${name} ${outcome}`] = (tally[`${name} ${outcome}`] ?? 0) + 1);
    try {
      let next;
      try {
        next = transform[name](current, ...args);
      } catch (error) {
        if (!(error instanceof LoopsmithError)) throw error;
        if (!(error instanceof DependenceError)) count('misapplied');
        else if (error.witness.certain) assertRealWitness(current, error.witness);
        if (error instanceof DependenceError) count(error.witness.certain ? 'refused' : 'doubted');
        continue;
      }
      validateKernel(next);
      for (const changed of [next, withHintedLoopsBackwards(next) ?? []].flat()) {
        for (const params of sizes) assertSameResults(source, changed, params);
      }
      count('done');
      current = next;
    } catch (error) {
      error.message += `\nin ${name} ${JSON.stringify(args)} of\n${formatKernel(current)}`;
      throw error;
    }
  }
  return current;
}

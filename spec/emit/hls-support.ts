// What the tests of the hardware target share.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as assert from 'uvu/assert';
import { fromC, interpret } from '../../lib/index.js';
import { shapeOf } from '../../lib/ir/evaluate.js';
import { evaluatedBy, statementsIn, subexpressions } from '../../lib/ir/walk.js';
import { sampleArguments } from '../../lib/verify/inputs.js';
import { inTemporaryFolder, runTool, SANITIZERS, STRICT } from '../support/gcc.js';

export const HEADERS = '#include <math.h>\n#include <stdint.h>\n#include <stdlib.h>\n';

export const CROSS = `void f(int h, int w, const uint8_t in[h + 2][w + 2], uint8_t out[h][w]) {
  for (int y = 0; y < h; y++) for (int x = 0; x < w; x++)
    out[y][x] = (in[y][x + 1] + in[y + 1][x] + in[y + 1][x + 2] + in[y + 2][x + 1]) / 4; }`;

export const readC = (text) => fromC(HEADERS + text);

/** An example with some of its size macros replaced. */
export function example(file, sizes) {
  const path = file.includes('/') ? file : `examples/c/${file}`;
  const text = readFileSync(path, 'utf8').replace(/^#define (\w+) \d+$/gm, (line, name) =>
    name in sizes ? `#define ${name} ${sizes[name]}` : line,
  );
  return fromC(text, { file });
}

export function runBench(code, bench) {
  return inTemporaryFolder((folder) => {
    writeFileSync(join(folder, 'top.c'), code);
    writeFileSync(join(folder, 'bench.c'), bench);
    const flags = [...STRICT, ...SANITIZERS, '-Wno-unknown-pragmas', '-Wno-unused-label'];
    runTool('gcc', [...flags, 'top.c', 'bench.c', '-lm', '-o', 'run'], folder);
    return String(runTool(join(folder, 'run'), [])).trim();
  });
}

export const passesBench = (hardware) =>
  assert.is(runBench(hardware.code, hardware.testbench()), 'PASS');

export const CLANG = ['clang-19', 'clang'].find(
  (name) => spawnSync(name, ['--version']).status === 0,
);

/** What clang makes of the code. Both tools start from that. */
export function optimisedIr(code) {
  const flags = ['-O2', '-fno-unroll-loops', '-w', '-S', '-emit-llvm', '-x', 'c', '-', '-o', '-'];
  return String(execFileSync(CLANG, flags, { input: code }));
}

export const loopsOf = ({ kernel }) =>
  statementsIn(kernel.body).filter(({ kind }) => kind === 'loop');

const divides = (node) =>
  ['/', '%'].includes(node.operator) ||
  (['mod', 'floorDiv'].includes(node.callee) && Math.log2(node.args[1].value) % 1 !== 0);

export function assertFlat(hardware) {
  const loops = loopsOf(hardware);
  assert.is(loops.length, 1, 'one loop');
  const nodes = statementsIn(loops[0].body)
    .flatMap(evaluatedBy)
    .flatMap((root) => subexpressions(root));
  assert.not.ok(
    nodes.some((node) => node.type[0] !== 'f' && divides(node)),
    'no integer division',
  );
  return loops[0];
}

export const refusal = (promise) =>
  promise.then(
    () => 'it was accepted',
    (error) => error.message,
  );

/**
 * Runs the hardware's kernel, and checks each pipelined iteration's use of the banks and each
 * declared dependence. `order` gives the elements of each array as they were touched.
 */
export function simulate(
  { kernel, estimates },
  params = {},
  args = sampleArguments(kernel, params),
) {
  const planOf = new Map(
    statementsIn(kernel.body).flatMap((each) => {
      const plan =
        each.kind === 'loop' &&
        estimates.loops.find(({ label, interval }) => label === each.label && interval);
      const own = plan && { ...plan, iterator: each.iterator.name };
      return plan ? statementsIn(each.body).map((stmt) => [stmt, own]) : [];
    }),
  );
  const shapes = new Map(kernel.arrays.map((array) => [array.name, shapeOf(array, params)]));
  const [uses, touches, order] = [new Map(), new Map(), {}];
  const onAccess = ({ kind, array, index, statement, iteration }) => {
    const [plan, shape] = [planOf.get(statement), shapes.get(array)];
    if (shape.length) (order[array] ??= []).push(index);
    if (!plan || !shape.length) return;
    const run = `${plan.label} ${Object.values({ ...iteration, [plan.iterator]: 0 })} ${array}`;
    const turn = iteration[plan.iterator];
    const banks = estimates.banks[array] ?? shape.map(() => 1);
    const bank = shape.map(
      (extent, d) =>
        (Math.floor(index / shape.slice(d + 1).reduce((a, b) => a * b, 1)) % extent) % banks[d],
    );
    const used = uses.get(`${run} ${turn} ${bank}`) ?? new Set();
    uses.set(`${run} ${turn} ${bank}`, used.add(`${kind} ${index}`));
    assert.ok(used.size <= 2 * plan.interval, `${array} needs ${used.size} ports in ${plan.label}`);
    const distance = plan.distances?.[array];
    if (!distance && !plan.independent.includes(array)) return;
    const earlier = touches.get(`${run} ${index}`) ?? [];
    const breaks = (other) =>
      distance
        ? kind === 'read' && other.kind === 'write' && turn - other.turn < distance
        : other.turn !== turn && [kind, other.kind].includes('write');
    assert.not.ok(earlier.some(breaks), `${array} breaks its declared dependence`);
    touches.set(`${run} ${index}`, [...earlier.slice(distance ? -2 : 0), { kind, turn }]);
  };
  return { ...interpret(kernel, args, { onAccess }), order };
}

export const upTo = (length) => Array.from({ length }, (_, k) => k);

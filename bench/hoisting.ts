// Runs the folded cavity and motion kernels with no hoisting, with plain CSE and code motion, with
// counted hoisting alone, and with the whole clean-up. Needs gcc, size and valgrind.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Block } from '../dsl/index.js';
import {
  assign,
  compile,
  emitC,
  input,
  kernel,
  loop,
  optimize,
  output,
  temp,
} from '../lib/index.js';
import { elementCount } from '../lib/ir/evaluate.js';
import { isArgument, type Kernel } from '../lib/ir/kernel.js';
import { byteSize } from '../lib/ir/types.js';
import { hoist, removeOverhead } from '../lib/passes/hoist/index.js';
import type { Values } from '../lib/run/arguments.js';
import { copyArguments, firstDifference, sampleArguments } from '../lib/verify/inputs.js';

// Without -march=native, as valgrind does not know every processor's newest instructions.
const FLAGS = ['-O3', '-ffp-contract=off'];
const RUNS = 7;

const image = (height: number, width: number): Block => loop('y', 0, height).loop('x', 0, width);

/** As examples/c/cavity.c. */
function cavity(H: number, W: number): Kernel {
  const framed = temp('u8', [H + 2, W + 2]);
  const inside = loop('y', 1, H + 1).loop('x', 1, W + 1);
  const around = loop('dy', 0, 3).loop('dx', 0, 3);
  return kernel('cavity', {
    arrays: {
      image: input('u8', [H, W]),
      roots: output('u8', [H, W]),
      ...{ framed, across: framed, blurred: framed, inverted: framed, edge: temp('u8', [H, W]) },
      ...{ strongest: temp('i32'), highest: temp('i32') },
    },
    body: [
      image(H + 2, W + 2).do(
        ['framed', 'across', 'blurred', 'inverted'].map((name) => assign(`${name}[y][x]`, 0)),
      ),
      image(H, W).assign('framed[y + 1][x + 1]', 'image[y][x]'),
      inside.assign('across[y][x]', '(framed[y][x - 1] + 2 * framed[y][x] + framed[y][x + 1]) / 4'),
      inside.assign(
        'blurred[y][x]',
        '(across[y - 1][x] + 2 * across[y][x] + across[y + 1][x]) / 4',
      ),
      image(H, W)
        .assign('strongest', 0)
        .do(
          around.assign(
            'strongest',
            'max(strongest, abs(blurred[y + dy][x + dx] - blurred[y + 1][x + 1]))',
          ),
        )
        .assign('edge[y][x]', 'strongest'),
      image(H, W).assign('inverted[y + 1][x + 1]', '255 - edge[y][x]'),
      image(H, W)
        .assign('highest', 0)
        .do(around.assign('highest', 'max(highest, inverted[y + dy][x + dx])'))
        .assign('roots[y][x]', 'highest > inverted[y + 1][x + 1] ? 0 : 255'),
    ],
  });
}

/** As examples/c/motion.c: blocks of 8, and a search range of 4. */
function motion(H: number, W: number): Kernel {
  const [h, w] = [H / 2, W / 2];
  const mean = (a: string): string =>
    `(${a}[2 * y][2 * x] + ${a}[2 * y][2 * x + 1] + ${a}[2 * y + 1][2 * x] + ${a}[2 * y + 1][2 * x + 1]) / 4`;
  const blocks = loop('by', 0, h / 8).loop('bx', 0, w / 8);
  const vectors = loop('vy', 0, 9).loop('vx', 0, 9);
  const cost = 'cost[by][bx][vy][vx]';
  const difference =
    'abs(small_now[8 * by + y][8 * bx + x] - padded[8 * by + y + vy][8 * bx + x + vx])';
  return kernel('motion', {
    arrays: {
      ...{
        now: input('u8', [H, W]),
        before: input('u8', [H, W]),
        vector: output('i32', [h / 8, w / 8]),
      },
      ...{
        small_now: temp('u8', [h, w]),
        small_before: temp('u8', [h, w]),
        padded: temp('u8', [h + 8, w + 8]),
      },
      ...{ cost: temp('i32', [h / 8, w / 8, 9, 9]), best: temp('i32') },
    },
    body: [
      image(h, w)
        .assign('small_now[y][x]', mean('now'))
        .assign('small_before[y][x]', mean('before')),
      image(h + 8, w + 8).assign(
        'padded[y][x]',
        `y < 4 || y >= ${h + 4} || x < 4 || x >= ${w + 4} ? 0 : small_before[y - 4][x - 4]`,
      ),
      blocks.do(vectors.assign(cost, 0).do(image(8, 8).assign(cost, '+=', difference))),
      blocks
        .assign('best', 1 << 30)
        .do(
          vectors.if(`${cost} < best`).assign('best', cost).assign('vector[by][bx]', 'vy * 9 + vx'),
        ),
    ],
  });
}

/** Prints the best time in ms, of as many calls as its argument says, and a checksum of the arrays. */
function driver(source: Kernel): string {
  const sizes = source.arrays
    .filter(isArgument)
    .map((array) => elementCount(array) * byteSize(array.type));
  return `#include <stdio.h>
#include <stdlib.h>
#include <time.h>
void ${source.name}(${sizes.map(() => 'void *').join(', ')});
int main(int argc, char **argv) {
  size_t sizes[] = {${sizes.join(', ')}};
  unsigned char *arrays[${sizes.length}];
  unsigned state = 1, sum = 0;
  double best = 1e9;
  for (int a = 0; a < ${sizes.length}; a++) {
    arrays[a] = malloc(sizes[a]);
    for (size_t k = 0; k < sizes[a]; k++) arrays[a][k] = (state = state * 1664525 + 1013904223) >> 24;
  }
  for (int run = atoi(argv[argc - 1]); run > 0; run--) {
    clock_t start = clock();
    ${source.name}(${sizes.map((_, k) => `arrays[${k}]`).join(', ')});
    double time = (clock() - start) * 1e3 / CLOCKS_PER_SEC;
    if (time < best) best = time;
  }
  for (int a = 0; a < ${sizes.length}; a++) for (size_t k = 0; k < sizes[a]; k++) sum = sum * 31 + arrays[a][k];
  printf("%f %u\\n", best, sum);
}
`;
}

interface Figures {
  readonly 'gcc ms': number;
  readonly instructions: number;
  readonly 'code bytes': number;
  readonly 'Node ms': number;
}

function inC(variant: Kernel, folder: string): Omit<Figures, 'Node ms'> & { checksum: number } {
  const run = (command: string, ...args: string[]): string =>
    execFileSync(command, args, { cwd: folder }).toString();
  writeFileSync(join(folder, 'kernel.c'), emitC(variant));
  writeFileSync(join(folder, 'main.c'), driver(variant));
  run('gcc', ...FLAGS, '-c', 'kernel.c');
  run('gcc', '-O2', 'main.c', 'kernel.o', '-o', 'run');
  const [time, checksum] = run('./run', `${RUNS}`).split(' ').map(Number);
  const options = ['--tool=callgrind', `--toggle-collect=${variant.name}`, './run', '1'];
  const collected = /Collected : (\d+)/.exec(
    String(spawnSync('valgrind', options, { cwd: folder }).stderr),
  );
  if (!collected) throw new Error('this benchmark needs valgrind to count instructions');
  const bytes = Number(/^\.text\s+(\d+)/m.exec(run('size', '-A', 'kernel.o'))![1]);
  return { 'gcc ms': time, instructions: Number(collected[1]), 'code bytes': bytes, checksum };
}

function inNode(variant: Kernel, args: Values): { time: number; results: Values } {
  const call = compile(variant) as (args: Values) => Values;
  const runs = Array.from({ length: RUNS }, () => {
    const own = copyArguments(args);
    const start = performance.now();
    const results = call(own);
    return { time: performance.now() - start, results };
  });
  return runs.reduce((a, b) => (b.time < a.time ? b : a));
}

function compared(value: number, reference: number): string {
  const change = Math.round(100 * (value / reference - 1));
  const shown = Number.isInteger(value) ? value.toLocaleString('en-US') : value.toFixed(2);
  return value === reference ? shown : `${shown} (${change > 0 ? '+' : ''}${change}%)`;
}

const folder = mkdtempSync(join(tmpdir(), 'loopsmith-'));
try {
  for (const source of [cavity(1080, 1920), motion(576, 704)]) {
    const { steps } = (await optimize(source, { machine: 'scalar' })).report;
    const folded = steps[steps.findLastIndex(({ name }) => name === 'hoist') - 1].kernel;
    const args = sampleArguments(source);
    const expected = { ...inC(source, folder), ...inNode(source, args) };
    const variants = Object.entries({
      none: folded,
      baseline: hoist(folded, { mode: 'baseline' }).kernel,
      counted: hoist(folded).kernel,
      'whole clean-up': removeOverhead(folded).kernel,
      'source, not folded': source,
    }).map(([name, variant]): [string, Figures] => {
      const [{ checksum, ...figures }, { time, results }] = [
        inC(variant, folder),
        inNode(variant, args),
      ];
      if (checksum !== expected.checksum || firstDifference(expected.results, results)) {
        throw new Error(`${source.name} gives other results with hoisting: ${name}`);
      }
      return [name, { ...figures, 'Node ms': time }];
    });
    const row = (figures: Figures): Record<string, string> =>
      Object.fromEntries(
        Object.entries(figures).map(([key, value]) => [
          key,
          compared(value, variants[0][1][key as keyof Figures]),
        ]),
      );
    console.log(source.name);
    console.table(Object.fromEntries(variants.map(([name, figures]) => [name, row(figures)])));
  }
  console.log(
    'The paper, as means over eight processors: time -25.5% to -52%, code size -10.5% to -20%.',
  );
} finally {
  rmSync(folder, { recursive: true, force: true });
}

// Seeded random C files as projects write them: macros, typedefs, globals, helpers, hidden names,
// pointers, flat arrays, state and scratch of each storage class, with callers that pass extremes.
import { Dice } from '../../lib/verify/dice.js';

const ELEMENTS = ['float', 'float', 'double', 'int', 'short', 'unsigned char', 'long', 'char'];
const EXTREMES = {
  int: ['INT_MAX', 'INT_MAX - 1', 'INT_MIN', '-1'],
  long: ['LONG_MAX', 'LONG_MIN', '1l << 32', '-1'],
  unsigned: ['UINT_MAX', 'UINT_MAX - 1', '1u << 31'],
  'unsigned long': ['ULONG_MAX', '1ul << 63', '1ul << 32'],
};

const isFloat = (type) => type === 'float' || type === 'double';

/** The functions, variables and types before the kernel, and the terms that use them. */
function surroundings(dice, id) {
  const lines = [];
  const terms = [];
  const observed = [];
  const maybe = (probability, text, ...uses) => {
    if (!dice.chance(probability)) return false;
    lines.push(text);
    terms.push(...uses);
    return true;
  };
  maybe(0.5, `#define GAIN ${dice.pick(['0.375f', '3', '(1 + 1)', '1.25'])}`, (v) => `${v} * GAIN`);
  maybe(0.3, 'enum { SHIFT = 2, LEVEL };', (v) => `(${v} + LEVEL)`);
  maybe(0.2, 'typedef int bool;', (v) => `(bool)${v}`);
  maybe(0.4, 'static const short taps[4] = {3, -1, 2, 1};', (v, i) => `taps[${i} & 3] * ${v}`);
  maybe(
    0.25,
    'static int ramp[8];\n__attribute__((constructor)) static void prepare(void) { for (int k = 0; k < 8; k++) ramp[k] = k - 3; }',
    (v, i) => `(${v} + ramp[${i} % 8])`,
  );
  maybe(
    0.4,
    'static int clip(int v, int lo, int hi) { return v < lo ? lo : v > hi ? hi : v; }',
    (v) => `clip((int)${v}, -128, 127)`,
  );
  maybe(
    0.25,
    `struct pair { float re, im; };\nstatic struct pair turned(float v) { struct pair p = {v * 0.5f, v - 1}; return p; }`,
    (v) => `(turned(${v}).re - turned(2).im)`,
  );
  // The kernel's parameter `scale` hides this one.
  const hidden = maybe(
    0.4,
    `static float scale[2] = {2, 0.5f};\nvoid tune${id}(float v) { scale[1] = v; }\nstatic float amplify(float v, int k) { return v * scale[k & 1]; }`,
    (v, i) => `amplify(${v}, ${i})`,
  );
  if (maybe(0.3, `int bias${id} = 5;`, (v) => `(${v} - bias${id})`)) observed.push(`bias${id}++`);
  if (hidden) observed.push(`(tune${id}(0.25f), 0)`);
  return { lines, terms, observed };
}

/** The kernel, and the shape of the grid that its stages cover. */
class Kernel {
  declarations = [];
  statements = [];
  cleanup = [];
  fileScope = [];

  constructor(dice, terms) {
    Object.assign(this, { dice, terms });
    this.isGrid = dice.chance(0.5);
    this.isSized = dice.chance(0.6);
    [this.w, this.h] = this.isSized ? ['w', 'h'] : ['W', 'H'];
    /** Whether a size below 1 would make the source undefined. */
    this.needsPositive = false;
  }

  /** A new scratch array, as a function from a position to its element. */
  scratch(name, type) {
    const { dice, isGrid, isSized, w, h } = this;
    const home = dice.pick(['stack', 'static', 'file', 'heap', ...(isSized ? ['variable'] : [])]);
    const hasRows = isGrid && home !== 'heap' && dice.chance(0.5);
    const [rows, columns] = home === 'variable' || home === 'heap' ? [h, w] : ['H', 'W'];
    const shape = !isGrid
      ? `[${columns}]`
      : hasRows
        ? `[${rows}][${columns}]`
        : `[${rows} * ${columns}]`;
    this.needsPositive ||= columns === 'w';
    if (home === 'heap') {
      this.declarations.push(`${type} *${name} = malloc(sizeof(${type}) * ${shape.slice(1, -1)});`);
      this.cleanup.push(`free(${name});`);
    } else {
      const text = `${home === 'static' || home === 'file' ? 'static ' : ''}${type} ${name}${shape};`;
      (home === 'file' ? this.fileScope : this.declarations).push(text);
    }
    return hasRows ? (y, x) => `${name}[${y}][${x}]` : this.flat(name);
  }

  flat(name) {
    return (y, x) => (this.isGrid ? `${name}[(${y}) * ${this.w} + ${x}]` : `${name}[${x}]`);
  }

  neighbour(source) {
    const { dice, isGrid, w, h } = this;
    const near = (at, size) =>
      dice.pick([
        at,
        at,
        `MAX(${at} - 1, 0)`,
        `MIN(${at} + ${dice.between(1, 2)}, ${size} - 1)`,
        `${size} - 1 - ${at}`,
      ]);
    if (dice.chance(0.2)) return `(x > 0 ? ${source('y', 'x - 1')} : 1)`;
    return dice.chance(0.5) && isGrid ? source(near('y', h), 'x') : source('y', near('x', w));
  }

  value(sources, type) {
    const { dice, terms } = this;
    const term = () => {
      const read = this.neighbour(dice.chance(0.7) ? sources.at(-1) : dice.pick(sources));
      return dice.pick([
        (v) => v,
        (v) => `${v} * 0.75f`,
        (v) => `${v} * scale[x & 1]`,
        ...terms,
        ...terms,
      ])(read, 'x');
    };
    const sum = Array.from({ length: dice.between(1, 3) }, term).join(dice.pick([' + ', ' - ']));
    return isFloat(type)
      ? `(${sum}) / 4`
      : dice.chance(0.3)
        ? `MIN((int)(${sum}), 99)`
        : `(int)(${sum}) / 4`;
  }

  nest(statement) {
    const { dice, isGrid, w, h } = this;
    const inner = dice.pick([
      `for (int x = 0; x < ${w}; x++)`,
      `for (int x = 0; x < ${w}; ++x)`,
      `for (long x = 0; x + 1 <= ${w}; x++)`,
    ]);
    this.statements.push(
      `${isGrid ? `for (int y = 0; y < ${h}; y++)\n    ` : ''}${inner}\n      ${statement}`,
    );
  }

  /** Statements that use `limit`, which may have any value of its type, and the state. */
  finish(limitType, last) {
    const { dice, w, isGrid } = this;
    const isSigned = !limitType.startsWith('unsigned');
    const counter = isSigned ? dice.pick(['int', limitType]) : limitType;
    const read = this.isSized ? 'in[i]' : last(0, 'i');
    const bound =
      this.isSized && isGrid
        ? 'W'
        : this.isSized
          ? dice.pick(['W', `(${counter})MAX(${w}, 0)`])
          : 'W';
    const choices = [
      `for (${counter} i = 0; i < ${bound} && i <= limit; i++) out[i] += 1;`,
      `for (${counter} i = 0; i < MIN(limit, ${bound}); i++) out[i] = ${read};`,
      `for (${counter} i = 0; i < W; i++) if (i > limit) out[i] = 2;`,
      `for (${limitType} i = MAX(limit, 0); i < W; i++) out[i] -= 1;`,
      `for (${counter} i = 0; i <= limit; i++) { if (i == W - 1 || in[i] > 90) break; out[i] = in[i + 1]; }`,
      ...(isSigned
        ? ['for (int i = W - 1; i >= 0 && i >= limit; i--) out[i] = 3;']
        : [
            `for (int i = 0; i < W; i++) out[i] += limit + i > 4u;`,
            `for (${counter} i = 0; i < W && i < limit - 1; i++) out[i] = 4;`,
          ]),
    ];
    for (let k = dice.between(0, 2); k > 0; k--) this.statements.push(dice.pick(choices));
    if (dice.chance(0.3)) {
      this.statements.push(
        dice.pick([
          '{ const in_t *p = in; out_t *q = &out[1]; for (int k = 0; k < W - 1; k++) q[k] += p[k] / 2; }',
          '{ const in_t *p = in; out_t *q = out; for (int k = W; k > 0; k--) *q++ -= *p++ / 4; }',
        ]),
      );
    }
    if (dice.chance(0.2)) {
      this.statements.push(
        dice.pick([
          '{ int k = 0; while (k < W - 1 && in[k] < 80) k++; out[k] = 6; }',
          '{ out_t a[W], b[W], *p = a, *q = b; for (int i = 0; i < W; i++) a[i] = (int)in[i] / 2;\n  for (int t = 0; t < 3; t++) { for (int i = 0; i < W; i++) q[i] = p[i] / 2 + p[W - 1 - i] / 4; out_t *r = p; p = q; q = r; }\n  for (int i = 0; i < W; i++) out[i] += p[i]; }',
          'for (int i = 0; i + 1 < W; i += 2) { int v = (int)in[i] * 9 - 400; out[i] = v < -128 ? -128 : v > 127 ? 127 : v; }',
        ]),
      );
    }
    if (!dice.chance(0.35)) return;
    const state = 'static int history[3] = {1, 2}, calls;';
    if (dice.chance(0.5)) this.fileScope.push(state);
    else this.declarations.unshift(state);
    this.statements.push('out[0] = history[calls % 3];\n  history[calls++ % 3] = (int)in[1];');
  }
}

function driverOf({ dice, id, signature, types, limitType, kernel, size, inPlace, returns }) {
  const [inType, outType] = types;
  const sizeOf = (most) =>
    dice.pick([
      most,
      most,
      dice.between(1, most),
      ...(kernel.needsPositive ? [1] : [0, -3, 'INT_MIN']),
    ]);
  const calls = Array.from({ length: 8 }, (_, k) => {
    const limit = k % 2 ? dice.pick(EXTREMES[limitType]) : dice.between(0, 6);
    const from = inPlace && k % 3 === 2 ? `(void *)(out + ${dice.between(0, 1)})` : 'in';
    const call = `kernel${id}(${sizeOf(size[0])}, ${sizeOf(size[1])}, ${limit}, scale, ${from}, out)`;
    const between = k === 3 ? `poke${id}();` : '';
    return `  ${returns ? `printf("%d ", ${call})` : call}; show(out, sizeof out); ${between}`;
  });
  const cells = size[0] * size[1] + 1;
  return `${signature.replace('in_t', inType).replace('out_t', outType)}; void poke${id}(void);
static void run${id}(void) {
  static ${inType} in[${cells}]; static ${outType} out[${cells}];
  const float scale[2] = {1.5f, -0.3f};
  for (int k = 0; k < ${cells}; k++) { in[k] = (k * 37 + ${dice.between(0, 99)}) % 101 * (${inType})1.01f; out[k] = k % 7; }
${calls.join('\n')}
}`;
}

/** `driver` defines `run_SEED`, which prints all that the calls leave behind. */
export function randomFile(seed) {
  const dice = new Dice(seed);
  const id = `_${seed}`;
  const { lines, terms, observed } = surroundings(dice, id);
  const kernel = new Kernel(dice, terms);
  const size = [dice.pick([5, 9, 20, 70]), dice.between(2, 6)];
  const inPlace = dice.chance(0.25);
  const inType = dice.pick(ELEMENTS);
  const types = [inType, inPlace ? inType : dice.pick(ELEMENTS.slice(0, 5))];
  const sources = [kernel.flat('in')];
  for (let stage = dice.between(0, 3); stage > 0; stage--) {
    const type = dice.pick(ELEMENTS);
    const target = kernel.scratch(`t${stage}`, type);
    // The next stage reads it, so that it is not unused.
    kernel.nest(
      `${target('y', 'x')} = ${kernel.value(sources, type)}${isFloat(type) ? ` + ${sources.at(-1)('y', 'x')} / 8` : ` + (int)${sources.at(-1)('y', 'x')} / 8`};`,
    );
    sources.push(target);
  }
  kernel.nest(
    `${kernel.flat('out')('y', 'x')} = (int)${sources.at(-1)('y', 'x')} % 5 + ${kernel.value(sources, types[1])};`,
  );
  const limitType = dice.pick(['int', ...Object.keys(EXTREMES)]);
  kernel.finish(limitType, sources.at(-1));
  const returns = dice.chance(0.25);
  const marks = dice.chance(0.3) ? ['#pragma scop', '#pragma endscop'] : [];
  // Output is code that the kernel keeps as it is.
  const report = () => dice.chance(0.15) && 'printf("%d ", (int)out[1]);';
  if (report())
    kernel.statements.splice(
      dice.between(0, kernel.statements.length),
      0,
      'printf("%d ", (int)out[2]);',
    );
  const signature = `${returns ? 'int' : 'void'} kernel${id}(int w, int h, ${limitType} limit, const float scale[2], const in_t *in, out_t *out)`;
  const body = [
    ...kernel.declarations,
    report(),
    marks[0],
    ...kernel.statements,
    marks[1],
    report(),
    ...kernel.cleanup,
    returns && dice.pick(['return (int)out[0] + 1;', 'return 0;']),
  ];
  const mentions = (text, name) => new RegExp(`\\b${name}\\b`).test(text);
  const idle = ['taps', 'clip', 'turned', 'amplify'].filter(
    (name) => mentions(lines.join(), name) && !mentions(body.join(), name),
  );
  const before = [
    `/* Fichier n° ${seed}, généré. */`,
    ...(kernel.cleanup.length || dice.chance(0.3) ? ['#include <stdlib.h>'] : []),
    ...(dice.chance(0.4) ? ['#include <stdint.h>'] : []),
    ...(body.join().includes('printf') ? ['#include <stdio.h>'] : []),
    `#define W ${size[0]}`,
    dice.chance(0.7) ? `#define H ${size[1]}` : `enum { H = ${size[1]} };`,
    '#define MIN(a, b) ((a) < (b) ? (a) : (b))',
    '#define MAX(a, b) ((a) > (b) ? (a) : (b))',
    `typedef ${types[0]} in_t;`,
    `typedef ${types[1]} out_t;`,
    ...lines,
    ...kernel.fileScope,
    '',
  ].join('\n');
  const after = `\nvoid poke${id}(void) { ${[...observed, ...idle].map((text) => `(void)${text};`).join(' ')} } // the end\n`;
  return {
    name: `kernel${id}`,
    code: `${before}${signature} {\n${body
      .filter(Boolean)
      .map((text) => `  ${text}\n`)
      .join('')}}${after}`,
    overlap: inPlace ? 'check' : undefined,
    driver: driverOf({ dice, id, signature, types, limitType, kernel, size, inPlace, returns }),
  };
}

// A C program that checks the hardware function against the kernel as it was written.
import { isMathBuiltin, MATH_FUNCTIONS } from '../../ir/builtins.js';
import type { CBinding } from '../../ir/c-interface.js';
import { evaluate, shapeOf } from '../../ir/evaluate.js';
import type { Expr } from '../../ir/expr.js';
import { type ArrayDecl, type Kernel, type ParamValues } from '../../ir/kernel.js';
import { NameSupply } from '../../ir/names.js';
import { ELEMENT_TYPES } from '../../ir/types.js';
import { evaluatedBy, someExpr, statementsIn } from '../../ir/walk.js';
import { emitC } from '../c/index.js';
import { C_TYPES } from '../c/names.js';
import { indented } from '../text.js';
import { headOf } from './index.js';
import { outerNames, type Port } from './prototype.js';
import { samplerFor } from './samples.js';

// A header would claim many more names, and the source is free to use those.
const SUPPORT = `int (rand)(void);
void (srand)(unsigned);
void *(calloc)(size_t, size_t);
void *(memcpy)(void *, const void *, size_t);
int (memcmp)(const void *, const void *, size_t);
int (printf)(const char *, ...);
int (puts)(const char *);

#ifdef __BAMBU_SIM__
#include <mdpi/mdpi_user.h>
#else
#define m_param_alloc(position, bytes) ((void)0)
#endif

/* A field may be const. */
#define PUT(place, type, value) do { type bench_new = (type)(value); memcpy((void *)&(place), &bench_new, sizeof bench_new); } while (0)
#define SAME(a, b) (!memcmp(&(a), &(b), sizeof(a)) || ((a) != (a) && (b) != (b)))`;

/** Sums and differences magnify the few last places that a maths function may be off by. */
const NEAR = `double (fabs)(double);
/* An integer may be off by one, which would let any mask pass. So 0 and 1 may seldom swap. */
#define FLIPS(a, b) (!(a) != !(b))
#define NEAR(a, b, relative, absolute) (SAME(a, b) || fabs((double)(a) - (double)(b)) - (relative) * fabs((double)(a)) <= (absolute))`;
const TOLERANCES: Record<string, string | undefined> = {
  f32: '1e-4, 1e-5',
  f64: '1e-11, 1e-12',
  bool: '0, 0',
};

const isInexact = (node: Expr): boolean =>
  node.kind === 'call' &&
  isMathBuiltin(node.callee) &&
  !MATH_FUNCTIONS[node.callee].exact &&
  !/^fm(in|ax)$/.test(node.callee);

/** Whether the kernel calls a function that hardware may round otherwise. */
export const isApproximate = ({ body }: Kernel): boolean =>
  statementsIn(body)
    .flatMap(evaluatedBy)
    .some((root) => someExpr(root, isInexact));

/** The elements behind a pointer. */
interface Block {
  readonly pointer: string;
  /** An element, for its size. */
  readonly element: string;
  /** How many lie before the one that it points to, and how many from there on. */
  readonly before: number;
  readonly after: number;
}

/** Runs `work` on each element that the binding reaches. `arrive` is told of each pointer on the way. */
function walk(
  { parameter, steps }: CBinding,
  shape: readonly number[],
  largest: ParamValues,
  work: (place: string) => string[],
  arrive: (block: Block) => string[] = () => [],
): string[] {
  const from = (pointer: string, k: number, left: readonly number[]): string[] => {
    const step = steps[k];
    if (!step) return work(pointer);
    if (step.kind === 'field') return from(`${pointer}.${step.name}`, k + 1, left);
    const [rows = 1, ...row] = left.slice(0, step.dimensions);
    const width = row.reduce((a, b) => a * b, 1);
    const before = step.origin ? width * Number(evaluate(step.origin, largest)) : 0;
    const [index, after] = [`bench_${k}`, rows * width - before];
    const element = ELEMENT_TYPES.find((each) => each === step.as);
    const type = element ? C_TYPES[element] : step.as;
    const place = type ? `((${type} *)${pointer})` : pointer;
    return [
      ...(step.indirect ? arrive({ pointer, element: `*${place}`, before, after }) : []),
      `for (long ${index} = ${-before || 0}; ${index} < ${after}; ${index}++) {`,
      ...indented(from(`${place}[${index}]`, k + 1, left.slice(step.dimensions))),
      '}',
    ];
  };
  return from(parameter, 0, shape);
}

/** Gives each parameter in a text the name of its variable in `main`, where it must hide nothing. */
function renamerFor(kernel: Kernel): (text: string) => string {
  const names = new NameSupply(outerNames(kernel));
  const own = new Map(
    kernel.cInterface!.parameters.map(({ name }) => [name, names.fresh(`arg_${name}`)]),
  );
  // A typedef or a tag may have the name of a parameter: `image *image`.
  return (text) =>
    text.replace(
      /(?<!\.|->|\b(?:struct|union|enum)\s+)\b\w+\b(?!\s*\(\s*\*|\s+\w)/g,
      (word, at: number) =>
        /^\s*\*/.test(text.slice(at + word.length)) && !text.slice(0, at).includes('[')
          ? word
          : (own.get(word) ?? word),
    );
}

/** `reference` has the prototype of the top function. */
export function writeTestbench(
  reference: Kernel,
  ports: readonly Port[],
  largest: ParamValues,
): string {
  const { parameters, bindings, returnType, result, moves = [] } = reference.cInterface!;
  const approximates = isApproximate(reference);
  const [sample, renamed] = [samplerFor(reference, largest), renamerFor(reference)];
  const arrayOf = ({ name }: CBinding): ArrayDecl | undefined =>
    reference.arrays.find((array) => array.name === name);
  const shapeAt = (binding: CBinding): number[] =>
    arrayOf(binding) ? shapeOf(arrayOf(binding)!, largest) : [];
  const agree = (a: string, b: string, { type }: ArrayDecl): string =>
    approximates ? `NEAR(${a}, ${b}, ${TOLERANCES[type] ?? '0, 1'})` : `SAME(${a}, ${b})`;
  const mayFlip = ({ type }: ArrayDecl): boolean => approximates && !TOLERANCES[type];
  // Only a port's declaration is sure to say how far the array reaches.
  const allocated = new Set(
    parameters
      .filter(
        ({ name, declaration }) =>
          declaration.includes('[') && !ports.some((port) => port.name === name),
      )
      .map(({ name }) => name),
  );
  const visit = (
    binding: CBinding,
    work: (place: string) => string[],
    arrive?: (block: Block) => string[],
  ): string[] => {
    const steps = binding.steps.map((step, k) =>
      !k && allocated.has(binding.parameter) ? { ...step, indirect: true } : step,
    );
    const own = { ...binding, parameter: renamed(binding.parameter), steps };
    return walk(own, shapeAt(binding), largest, work, arrive);
  };

  // A size that lies in an array is filled after it.
  const used = bindings
    .filter(({ name, isTest }) => name !== result && !isTest)
    .filter(({ parameter }) => !moves.some(({ distance }) => distance === parameter))
    .toSorted((a, b) => (shapeAt(b)[0] ?? 0) - (shapeAt(a)[0] ?? 0));
  const declare = ({ name, declaration }: (typeof parameters)[0]): string => {
    const first = used.find(({ parameter }) => parameter === name);
    const plain = renamed(declaration).replace(/\b(const|register|_*restrict_*|static)\b ?/g, '');
    const size = first && !first.steps.length && largest[first.name];
    if (typeof size === 'number') return `${plain} = ${size};`;
    if (!allocated.has(name)) return `static ${plain};`;
    return `static ${plain.replace(/(\w+)\s*\[([^[\]]|\[[^\]]*\])*\]/, '(*$1)')};`;
  };
  const blocks: Block[] = [];
  for (const binding of used)
    visit(
      binding,
      () => [],
      (block) => (blocks.push(block), []),
    );
  const allocate = ({ pointer, element }: Block): string[] => {
    const shared = blocks.filter((block) => block.pointer === pointer);
    const before = Math.max(0, ...shared.map((block) => block.before));
    const count = before + Math.max(1, ...shared.map((block) => block.after));
    const memory = `calloc(${count}, sizeof ${element})`;
    const start = before ? `(char *)${memory} + ${before} * sizeof ${element}` : memory;
    return [`if (!${pointer}) PUT(${pointer}, void *, ${start});`];
  };
  const fills = used.flatMap((binding) => {
    const array = arrayOf(binding);
    const { type } = array ?? reference.params.find(({ name }) => name === binding.name)!;
    const value = array ? sample(array) : largest[binding.name];
    const put = (place: string): string[] =>
      binding.convert || !array
        ? [`${place} = ${value};`]
        : [`PUT(${place}, ${C_TYPES[type]}, ${value});`];
    return visit(binding, put, allocate);
  });
  const overMoves = (work: (pointer: string, k: number, written: string) => string): string[] =>
    moves.map(({ pointer }, k) => work(renamed(pointer), k, pointer));
  const rewinds = overMoves((pointer, k) => `PUT(${pointer}, void *, bench_start${k});`);
  const results = used.filter((binding) => (arrayOf(binding)?.role ?? 'input') !== 'input');
  const overResults = (
    work: (expected: string, array: ArrayDecl, port: string) => string,
  ): string[] =>
    results.flatMap((binding, k) => [
      mayFlip(arrayOf(binding)!) ? 'bench_at = bench_flips = 0;' : 'bench_at = 0;',
      ...visit(binding, (place) => {
        const lines = [
          `${C_TYPES[arrayOf(binding)!.type]} bench_value = ${place};`,
          work(`bench_expected${k}[bench_at]`, arrayOf(binding)!, binding.parameter),
          'bench_at++;',
        ];
        const isInLoop = binding.steps.some(({ kind }) => kind === 'subscript');
        return isInLoop ? lines : ['{', ...indented(lines), '}'];
      }),
    ]);
  const call = (name: string, side: string): string => {
    const args = parameters.map((each) =>
      bindings.some(
        ({ parameter, steps }) => parameter === each.name && steps[0]?.kind === 'subscript',
      )
        ? `(void *)${renamed(each.name)}`
        : renamed(each.name),
    );
    return `${result ? `${returnType} ${side} = ` : ''}${name}(${args.join(', ')});`;
  };
  const returned = reference.arrays.find(({ name }) => name === result);
  const golden = new NameSupply(outerNames(reference)).fresh(`${reference.name}_reference`);
  const main = [
    ...parameters.map(declare),
    ...results.map((binding, k) => {
      const count = shapeAt(binding).reduce((a, b) => a * b, 1);
      return `static ${C_TYPES[arrayOf(binding)!.type]} bench_expected${k}[${Math.max(1, count)}];`;
    }),
    ...(results.length ? ['long bench_at;'] : []),
    ...(results.some((binding) => mayFlip(arrayOf(binding)!)) ? ['long bench_flips;'] : []),
    'srand(1);',
    ...fills,
    ...overMoves((pointer, k) => `const void *bench_start${k} = ${pointer};`),
    call(golden, 'bench_wanted'),
    ...overMoves((pointer, k) => `const void *bench_end${k} = ${pointer};`),
    ...rewinds,
    ...overResults((expected) => `${expected} = bench_value;`),
    'srand(1);',
    ...fills,
    ...parameters.flatMap(({ name }, k) =>
      ports.some((port) => port.name === name)
        ? `m_param_alloc(${k}, sizeof ${renamed(name)});`
        : [],
    ),
    call(reference.name, 'bench_got'),
    ...overMoves(
      (pointer, k, written) =>
        `if (bench_end${k} != ${pointer}) return puts("FAIL: where ${written} points"), 1;`,
    ),
    ...rewinds,
    ...overResults((expected, array, port) => {
      const differs = `!${agree(expected, 'bench_value', array)}`;
      const flips = `(FLIPS(${expected}, bench_value) && ++bench_flips > 1 + bench_at / 100)`;
      return `if (${mayFlip(array) ? `${differs} || ${flips}` : differs}) return printf("FAIL: element %ld of ${port}\\n", bench_at), 1;`;
    }),
    ...(returned
      ? [
          `if (!${agree('bench_wanted', 'bench_got', returned)}) return puts("FAIL: the returned value"), 1;`,
        ]
      : []),
    'puts("PASS");',
    'return 0;',
  ];
  return [
    emitC({ ...reference, name: golden, machine: 'scalar' }),
    ...['stdbool', 'stddef', 'stdint'].map((header) => `#include <${header}.h>`),
    '',
    SUPPORT,
    ...(approximates ? [NEAR] : []),
    '',
    `${headOf(reference)};`,
    '',
    'int main(void) {',
    ...indented(main),
    '}',
    '',
  ].join('\n');
}

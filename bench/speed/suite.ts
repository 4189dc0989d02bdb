// The kernels of the speed benchmark, and the arguments that they are timed on.
import { fromC, type Kernel, type ParamValues, type Values } from 'loopsmith';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { elementCount } from '../../lib/ir/evaluate.js';
import { isArgument } from '../../lib/ir/kernel.js';
import { isFloat } from '../../lib/ir/types.js';
import { allocate } from '../../lib/run/arguments.js';
import { Dice } from '../../lib/verify/dice.js';

export interface Subject {
  readonly name: string;
  readonly text: string;
  readonly kernel: Kernel;
  /** Its sizes, and the integers that it takes by value. */
  readonly values: ParamValues;
  /** An expert's rewrite of it. */
  readonly expert?: string;
}

export const SUITES: Record<string, readonly string[]> = {
  default: ['examples/c', 'bench/kernels'],
  unseen: ['bench/unseen'],
};

/** For a file whose kernel is not the function that has its name. */
const CALLS: Record<string, { functionName: string; values: ParamValues }> = {
  patches: {
    functionName: 'shift_planes',
    values: {
      planes: 27,
      side: 100,
      span: 3,
      step: 1,
      in_length: 100 * 100,
      out_length: 27 * 100 * 100,
    },
  },
};

const filesIn = (folder: string): string[] =>
  readdirSync(folder).flatMap((file) => (file.endsWith('.c') ? join(folder, file) : []));

/** A word names a suite, a kernel of one, or a C file whose parameters are arrays of constant size. */
export function pathsOf(words: readonly string[]): string[] {
  const all = Object.values(SUITES).flat().flatMap(filesIn);
  return (words.length ? words : ['default']).flatMap(
    (word) =>
      SUITES[word]?.flatMap(filesIn) ?? all.find((path) => basename(path, '.c') === word) ?? word,
  );
}

export async function subjectAt(path: string): Promise<Subject> {
  const [name, text] = [basename(path, '.c'), readFileSync(path, 'utf8')];
  const { functionName, values = {} } = CALLS[name] ?? {};
  const expert = join(dirname(path), 'expert', basename(path));
  const kernel = await fromC(text, { file: path, functionName });
  return {
    name,
    text,
    kernel,
    values,
    expert: existsSync(expert) ? readFileSync(expert, 'utf8') : undefined,
  };
}

/** The same kernel with its large sizes as parameters; undefined if it has none. */
export async function withSymbolicSizes({
  name,
  text,
  kernel,
}: Subject): Promise<Subject | undefined> {
  const definition = /^#define (\w+) (\d{3,})\n/gm;
  const values = Object.fromEntries(
    [...text.matchAll(definition)].map(([, size, value]) => [size, Number(value)]),
  );
  const sizes = Object.keys(values).map((size) => `int ${size}, `);
  const general = text
    .replace(definition, '')
    .replace(`void ${kernel.name}(`, `void ${kernel.name}(${sizes.join('')}`)
    .replace(/^ +static (?!const)/gm, '  ');
  return sizes.length ? { name, text: general, kernel: await fromC(general), values } : undefined;
}

export const sizesOf = ({ kernel, values }: Subject): ParamValues =>
  Object.fromEntries(kernel.params.map(({ name }) => [name, values[name]]));

/** Floats from 0 to 1, and integers of any value. */
export function argumentsOf(subject: Subject): Values {
  const [dice, params] = [new Dice(1), sizesOf(subject)];
  const entries = subject.kernel.arrays.filter(isArgument).map((array) => {
    if (!array.extents.length) return [array.name, subject.values[array.name]];
    const cells = allocate(array.type, elementCount(array, params));
    for (let k = 0; k < cells.length; k++)
      cells[k] = isFloat(array.type) ? dice.between(0, 999) / 1000 : dice.bits() >>> 8;
    return [array.name, cells];
  });
  return { ...params, ...(Object.fromEntries(entries) as Values) };
}

// Runs emitted C under gcc, with sanitizers and with warnings as errors, many kernels to a binary.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { emitC } from '../../lib/emit/c/index.js';
import { C_TYPES } from '../../lib/emit/c/names.js';
import { isArgument } from '../../lib/ir/kernel.js';
import { ARRAY_CLASSES } from '../../lib/ir/typed-arrays.js';
import { allocate } from '../../lib/run/arguments.js';

export const STRICT = ['-std=c99', '-Wall', '-Wextra', '-pedantic', '-Werror', '-ffp-contract=off'];
export const SANITIZERS = [
  '-fsanitize=address,undefined,float-cast-overflow',
  '-fno-sanitize-recover=all',
];

export function inTemporaryFolder(work) {
  const folder = mkdtempSync(join(tmpdir(), 'loopsmith-'));
  try {
    return work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export function runTool(command, args, cwd) {
  try {
    return execFileSync(command, args, {
      cwd,
      maxBuffer: 2 ** 30,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
  } catch (error) {
    throw new Error(`${command} failed:\n${String(error.stderr ?? error).slice(0, 4000)}`, {
      cause: error,
    });
  }
}

const cellsOf = (array, value) =>
  ArrayBuffer.isView(value) ? value : allocate(array.type, [value ?? 0]);
const isResult = ({ role }) => ['output', 'inout', 'outstream'].includes(role);

/** A function that reads the arguments, calls the kernel, and writes each result to a file. */
function driver({ kernel, args, calls = 1 }, n, data) {
  const arrays = kernel.arrays.filter(isArgument);
  const [globals, setup, finish] = [[], [], []];
  const passed = new Map(
    kernel.params.map(({ name }) => [
      name,
      [C_TYPES[kernel.params.find((p) => p.name === name).type], String(args[name])],
    ]),
  );
  arrays.forEach((array, k) => {
    const [type, id] = [C_TYPES[array.type], `a${n}_${k}`];
    if (isResult(array)) setup.push(`${id}_out = fopen("${id}.bin", "wb");`);
    if (isResult(array)) globals.push(`static FILE *${id}_out;`);
    if (array.role === 'outstream') {
      globals.push(`static void ${id}(${type} v) { fwrite(&v, sizeof v, 1, ${id}_out); }`);
      passed.set(array.name, [`void (*)(${type})`, id]);
    } else {
      const cells = cellsOf(array, args[array.name]);
      data.push(Buffer.from(cells.buffer, cells.byteOffset, cells.byteLength));
      globals.push(`static ${type} *${id};`);
      setup.push(`${id} = load(${cells.byteLength});`);
      if (isResult(array)) finish.push(`fwrite(${id}, 1, ${cells.byteLength}, ${id}_out);`);
      finish.push(`free(${id});`);
      const byValue =
        array.role === 'input' &&
        !array.extents.length &&
        !kernel.cInterface?.bindings.find((b) => b.name === array.name)?.steps.length;
      if (array.role === 'instream')
        globals.push(`static ${type} ${id}_next(void) { static int at; return ${id}[at++]; }`);
      passed.set(
        array.name,
        array.role === 'instream'
          ? [`${type} (*)(void)`, `${id}_next`]
          : byValue
            ? [type, `*${id}`]
            : ['void *', id],
      );
    }
    if (isResult(array)) finish.push(`fclose(${id}_out);`);
  });
  const { parameters, bindings, result } = kernel.cInterface ?? {};
  const list = parameters
    ? parameters.map(
        ({ name }) =>
          passed.get(bindings.find((b) => b.parameter === name)?.name) ?? ['void *', '0'],
      )
    : [...passed.values()];
  const returns = result ? C_TYPES[arrays.find(({ name }) => name === result).type] : 'void';
  const store = result ? `*(${returns} *)${passed.get(result)[1]} = ` : '';
  return `${globals.join('\n')}
    ${returns} kernel_${n}(${list.map(([type]) => type).join(', ') || 'void'});
    static void run_${n}(void) {
      ${setup.join('\n')}
      for (int call = 0; call < ${calls}; call++) ${store}kernel_${n}(${list.map(([, value]) => value).join(', ')});
      ${finish.join('\n')}
    }`;
}

/** Files that the emitter wrote can be joined, once their helpers stand only once. */
function joined(sources) {
  const seen = new Set();
  const helper = /^(static inline|typedef .*(vector_size|may_alias)).*$|^LOOPSMITH_INLINE[^]*?^}/gm;
  return sources
    .join('\n')
    .replace(helper, (text) => (seen.has(text) ? '' : seen.add(text) && text));
}

/** gcc's manual says that sanitizers cause false alarms of unset values, so such a one must recur without them. */
function compileStrictly(compiler, flags, folder) {
  const compile = (more) => runTool(compiler, [...STRICT, ...more, '-c', 'kernels.c'], folder);
  try {
    compile(flags);
  } catch (error) {
    if (!error.message.includes('-Werror=maybe-uninitialized')) throw error;
    compile(flags.filter((flag) => !SANITIZERS.includes(flag)));
    compile([...flags, '-Wno-maybe-uninitialized']);
  }
}

/**
 * The results of each case `{ kernel, args }`. With `original`, the path of the C file that the
 * kernel was read from, that file is run instead; with `code`, that text. `support` is C that
 * defines external functions.
 */
export function runC(
  cases,
  { support = '', flags = [...SANITIZERS, '-O1'], compiler = 'gcc' } = {},
) {
  return inTemporaryFolder((folder) => {
    const data = [];
    const drivers = cases.map((each, n) => driver(each, n, data));
    const main = `#include <stdbool.h>\n#include <stdint.h>\n#include <stdio.h>\n#include <stdlib.h>\n${support}
      static FILE *input;
      static void *load(size_t size) { void *p = malloc(size); if (fread(p, 1, size, input) != size) abort(); return p; }
      ${drivers.join('\n')}
      int main(void) { input = fopen("input.bin", "rb"); ${cases.map((_, n) => `run_${n}();`).join(' ')} fclose(input); }`;
    const emitted = cases.flatMap(({ kernel, original, code }, n) =>
      original || code ? [] : emitC({ ...kernel, name: `kernel_${n}` }),
    );
    const apart = cases.flatMap(({ kernel, original, code }, n) => {
      if (!original && !code) return [];
      if (code) writeFileSync(join(folder, `code${n}.c`), code);
      const renames = [`-D${kernel.name}=kernel_${n}`, `-Dmain=main_${n}`];
      runTool(compiler, [
        '-w',
        '-ffp-contract=off',
        ...flags,
        ...renames,
        '-c',
        original ?? join(folder, `code${n}.c`),
        '-o',
        join(folder, `apart${n}.o`),
      ]);
      return `apart${n}.o`;
    });
    writeFileSync(join(folder, 'input.bin'), Buffer.concat(data));
    writeFileSync(join(folder, 'main.c'), main);
    writeFileSync(join(folder, 'kernels.c'), `${joined(emitted)}\ntypedef int not_empty;\n`);
    compileStrictly(compiler, flags, folder);
    runTool(compiler, ['-w', '-c', 'main.c'], folder);
    runTool(compiler, [...flags, 'main.o', 'kernels.o', ...apart, '-lm', '-o', 'run'], folder);
    runTool(join(folder, 'run'), [], folder);
    return cases.map(({ kernel }, n) =>
      Object.fromEntries(
        kernel.arrays.filter(isArgument).flatMap((array, k) => {
          if (!isResult(array)) return [];
          const cells = new ARRAY_CLASSES[array.type](
            new Uint8Array(readFileSync(join(folder, `a${n}_${k}.bin`))).buffer,
          );
          return [
            [array.name, array.extents.length || array.role === 'outstream' ? cells : cells[0]],
          ];
        }),
      ),
    );
  });
}

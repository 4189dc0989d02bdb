// Times variants of a kernel that are called from C.
import type { Values } from 'loopsmith';
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Subject } from './suite.js';

export const FLAGS = ['-w', '-O3', '-march=native', '-ffp-contract=off'];

export const works = ([command, ...flags]: readonly string[]): boolean =>
  spawnSync(command, [...flags, '-O3', '-x', 'c', '-S', '-', '-o', '-'], { input: 'int x;' })
    .status === 0;

export const CLANG = ['clang-19', 'clang'].find((command) => works([command])) ?? 'clang';

export interface Variant {
  readonly command: readonly string[];
  readonly text: string;
  /** It need not give the first variant's bits. */
  readonly isInexact?: boolean;
}

export function inFolder<T>(work: (folder: string) => T): T {
  const folder = mkdtempSync(join(tmpdir(), 'loopsmith-bench-'));
  try {
    return work(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Checks every variant against the first, then prints the best time of each, taking them in turn. */
function harness(parameters: readonly unknown[], variants: readonly Variant[]): string {
  const arrays = parameters.flatMap((value, k) =>
    ArrayBuffer.isView(value) ? [[k, value.byteLength]] : [],
  );
  const each = (line: (k: number, bytes: number) => string): string =>
    arrays.map(([k, bytes]) => line(k, bytes)).join('\n');
  const names = variants.map((_, v) => `variant${v}`);
  const list = parameters.map((value, k) => (ArrayBuffer.isView(value) ? `a${k}` : value));
  const types = parameters
    .map((value) => (ArrayBuffer.isView(value) ? 'void *' : 'int'))
    .join(', ');
  return `#include <stdio.h>\n#include <string.h>\n#include <time.h>
    void ${names.map((name) => `${name}(${types})`).join(', ')};
    static void (*variants[])(${types}) = {${names.join(', ')}};
    static const int inexact[] = {${variants.map(({ isInexact }) => Number(!!isInexact)).join(', ')}};
    ${each((k, bytes) => `static _Alignas(64) char first${k}[${bytes}], expected${k}[${bytes}], a${k}[${bytes}];`)}
    static double now(void) { struct timespec t; clock_gettime(CLOCK_MONOTONIC, &t); return t.tv_sec * 1e3 + t.tv_nsec / 1e6; }
    static double timed(int v) {
      ${each((k, bytes) => `if (memcmp(a${k}, first${k}, ${bytes})) memcpy(a${k}, first${k}, ${bytes});`)}
      double t = now(); variants[v](${list.join(', ')}); return now() - t;
    }
    int main(void) {
      ${each((k, bytes) => `fread(first${k}, 1, ${bytes}, stdin);`)}
      double best[${variants.length}];
      for (int v = 0; v < ${variants.length}; v++) {
        best[v] = timed(v);
        ${each((k, bytes) => `if (!v) memcpy(expected${k}, a${k}, ${bytes}); else if (!inexact[v] && memcmp(expected${k}, a${k}, ${bytes})) return 1 + v;`)}
      }
      for (int round = 0; round < 5; round++)
        for (int v = 0; v < ${variants.length}; v++)
          for (int run = 0; run < 3 && (run + round < 1 || best[v] < 30); run++) { double t = timed(v); if (t < best[v]) best[v] = t; }
      for (int v = 0; v < ${variants.length}; v++) printf("%f ", best[v]);
    }`;
}

/** In ms, by the variants' names. */
export function timeInC(
  { name, kernel }: Subject,
  args: Values,
  named: Record<string, Variant>,
  linking: readonly string[] = [],
): Record<string, number> {
  const [names, variants] = [Object.keys(named), Object.values(named)];
  const parameters = kernel.cInterface!.parameters.map((parameter) => args[parameter.name]);
  return inFolder((cwd) => {
    const objects = variants.map(({ command: [compiler, ...flags], text }, v) => {
      const renames = [`-D${name}=other${v}`, `-U${kernel.name}`, `-D${kernel.name}=variant${v}`];
      execFileSync(
        compiler,
        [...FLAGS, ...flags, ...renames, '-x', 'c', '-c', '-', '-o', `${v}.o`],
        { cwd, input: text },
      );
      return `${v}.o`;
    });
    writeFileSync(join(cwd, 'main.c'), harness(parameters, variants));
    execFileSync(
      variants[0].command[0],
      ['-w', '-O1', 'main.c', ...objects, '-lm', ...linking, '-o', 'run'],
      { cwd },
    );
    const input = Buffer.concat(
      parameters.flatMap((value) => (ArrayBuffer.isView(value) ? Buffer.from(value.buffer) : [])),
    );
    const { status, stdout } = spawnSync(join(cwd, 'run'), { input, encoding: 'utf8' });
    if (status !== 0)
      throw new Error(
        `${name}: ${status ? `${names[status - 1]} gives another result` : 'a variant crashes'}`,
      );
    return Object.fromEntries(names.map((each, v) => [each, Number(stdout.split(' ')[v])]));
  });
}

// A folder that is ready for the tool: the top function, its header, the bench and a script.
import type { Kernel } from '../../ir/kernel.js';
import { headOf, type HlsDialect } from './index.js';
import { variablesOf } from './prototype.js';
import { isApproximate } from './testbench.js';

function headerOf(top: Kernel): string {
  const guard = `${top.name.toUpperCase()}_TOP_H`;
  const types = top.cInterface!.typeDefinitions.flatMap((item) => {
    // A variable's declaration may be the one that defines its type.
    const definesType = /^[^=(]*\b(struct|union|enum)\b[^=;]*\{/.test(item);
    if (variablesOf(item).length)
      return definesType
        ? `extern ${item.replace(/\b(static|extern)\s+/, '').replace(/(\}[^{}=]*?)\s*=[^]*/, '$1;')}`
        : [];
    const isType = /^(struct|union|enum)\b([^]*\{[^]*|\s+\w+\s*);$/.test(item.trim());
    return isType || /^(#include|typedef\b)/.test(item.trim()) ? item : [];
  });
  return [
    `#ifndef ${guard}`,
    `#define ${guard}`,
    '',
    ...['stdbool', 'stddef', 'stdint'].map((header) => `#include <${header}.h>`),
    ...types,
    '',
    `${headOf(top)};`,
    '',
    '#endif',
    '',
  ].join('\n');
}

const SHELL =
  '#!/bin/sh\n# Simulates the C, synthesises it, and simulates the hardware against the bench.\nset -e\ncd "$(dirname "$0")"\n';

function bambuScript(top: Kernel): string {
  // Bambu also compares the results by itself, to one unit in the last place.
  const leniency = isApproximate(top) ? ' -DBAMBU_SKIP_VERIFICATION' : '';
  return `${SHELL}\${CC:-cc} -ffp-contract=off top.c bench.c -lm -o bench
./bench
bambu top.c --top-fname=${top.name} --generate-interface=INFER --compiler=I386_CLANG16 \\
  --clock-period=10 -ffp-contract=off -fno-jump-tables --fp-subnormal -lm \\
  --generate-tb=bench.c --simulate --simulator=VERILATOR${leniency} "$@"
`;
}

// vitis-run came in 2023.2, and vitis_hls is deprecated since 2024.2.
const VITIS_SHELL = `${SHELL}if command -v vitis-run >/dev/null; then
  vitis-run --mode hls --tcl run.tcl
else
  vitis_hls -f run.tcl
fi
`;

const vitisScript = (top: string): string => `open_project -reset project
set_top ${top}
add_files top.c -cflags "-ffp-contract=off"
add_files -tb bench.c -cflags "-ffp-contract=off"
open_solution -reset solution
# Name your own device here.
set_part {xc7z020clg484-1}
create_clock -period 10
csim_design
csynth_design
cosim_design
exit
`;

/** The texts by file name. */
export function projectFiles(
  top: Kernel,
  dialect: HlsDialect,
  code: string,
  bench: string,
): Record<string, string> {
  const scripts: Record<string, string> =
    dialect === 'bambu'
      ? { 'run.sh': bambuScript(top) }
      : { 'run.sh': VITIS_SHELL, 'run.tcl': vitisScript(top.name) };
  return { 'top.c': code, 'top.h': headerOf(top), 'bench.c': bench, ...scripts };
}

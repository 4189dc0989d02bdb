import { checkKernel } from '../analysis/check.js';
import { warningsAbout } from '../analysis/warnings.js';
import { figuresOf } from '../optimize/report.js';
import { renderHtml } from '../report/html/index.js';
import { measure } from '../report/index.js';
import type { Command } from './command.js';
import { requireDistinct, writeOutputs } from './files.js';
import { HTML_FLAG, INPUT_FLAGS, loadKernel, PARAM_FLAG } from './load.js';
import { sourceFileOf } from './page.js';
import { asWarning, formatFigure, readable, table, totalsOf } from './summary.js';

export const reportCommand: Command = {
  name: 'report',
  summary: "Count a kernel's accesses, arithmetic and scratch memory, without running it.",
  files: ['FILE'],
  flags: {
    param: PARAM_FLAG,
    html: HTML_FLAG,
    json: { help: 'print one JSON object' },
    ...INPUT_FLAGS,
  },
  example: 'loopsmith report blur.c --param n=1080',

  async run(invocation) {
    const [params, page] = [invocation.integers('param'), invocation.text('html')];
    requireDistinct(invocation.files, [page]);
    const kernel = await loadKernel(invocation.files[0], invocation);
    checkKernel(kernel);
    const warnings = warningsAbout(kernel);
    const figures = figuresOf(kernel, measure(kernel, { params }));
    if (page !== undefined) {
      const file = sourceFileOf(kernel, invocation.files[0]);
      writeOutputs(new Map([[page, renderHtml(kernel, undefined, { params, file })]]));
    }
    if (invocation.has('json')) {
      console.log(JSON.stringify({ kernel: kernel.name, ...figures, warnings }, undefined, 2));
      return 0;
    }
    const {
      shown: [shown],
      legend,
    } = readable([figures]);
    const arrays = shown.arrays.map(({ name, reads, writes, scratchBytes }) => [
      name,
      ...[reads, writes, scratchBytes].map(formatFigure),
    ]);
    const byArray = table([['array', 'reads', 'writes', 'scratch bytes'], ...arrays]);
    console.log(
      [table([[kernel.name, ''], ...totalsOf(shown)]), '', byArray, ...legend].join('\n'),
    );
    for (const warning of warnings) console.error(asWarning(warning));
    return 0;
  },
};

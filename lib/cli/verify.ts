import { formatValues } from '../analysis/witness.js';
import { verify } from '../verify/index.js';
import type { Command } from './command.js';
import { INPUT_FLAGS, loadKernel, PARAM_FLAG } from './load.js';

export const verifyCommand: Command = {
  name: 'verify',
  summary: 'Check that two kernels compute the same bits: proved, tested or different.',
  files: ['FILE_A', 'FILE_B'],
  flags: { param: PARAM_FLAG, json: { help: 'print one JSON object' }, ...INPUT_FLAGS },
  example: 'loopsmith verify blur.c fast.c --param n=12',

  async run(invocation) {
    const params = invocation.integers('param');
    const a = await loadKernel(invocation.files[0], invocation);
    const b = await loadKernel(invocation.files[1], invocation);
    const { verdict, sizes, reason } = verify(a, b, { params });
    const at = a.params.length ? ` at ${sizes.map(formatValues).join('; ')}` : '';
    const lines = {
      proved: `proved: equal for all inputs${at}`,
      tested: `tested: equal on sample inputs${at}; no proof, because ${reason}`,
      different: `different: ${reason}`,
    };
    console.log(
      invocation.has('json') ? JSON.stringify({ verdict, sizes, reason }) : lines[verdict],
    );
    return verdict === 'different' ? 1 : 0;
  },
};

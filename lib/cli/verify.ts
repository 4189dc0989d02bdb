import { formatValues } from '../analysis/witness.js';
import { type Verification, verify } from '../verify/index.js';
import type { Command } from './command.js';
import { INPUT_FLAGS, loadKernel, PARAM_FLAG } from './load.js';
import { progress } from './summary.js';

const MOST_LISTED = 8;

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
    const { onPass: onProgress, done } = progress();
    let outcome: Verification;
    try {
      outcome = verify(a, b, { params, onProgress });
    } finally {
      done();
    }
    const { verdict, sizes, reason, remedy } = outcome;
    const listed = sizes.slice(0, MOST_LISTED).map(formatValues).join('; ');
    const more = sizes.length > MOST_LISTED ? `, and ${sizes.length - MOST_LISTED} more` : '';
    const at = listed && ` at ${listed}${more}`;
    const lines = {
      proved: `proved: equal for all inputs${at}`,
      tested: `tested: equal on sample inputs${at}; no proof, because ${reason}${remedy ? `\n  ${remedy}` : ''}`,
      different: `different: ${reason}`,
    };
    console.log(
      invocation.has('json') ? JSON.stringify({ verdict, sizes, reason, remedy }) : lines[verdict],
    );
    return verdict === 'different' ? 1 : 0;
  },
};

import { type Command, UsageError } from './command.js';
import { requireDistinct, writeOutputs } from './files.js';
import { INPUT_FLAGS, isCFile, loadKernel } from './load.js';

export const importCommand: Command = {
  name: 'import',
  summary: 'Write a C function as builder code in TypeScript.',
  files: ['FILE.c'],
  flags: {
    output: { short: 'o', value: 'OUT', help: 'write the module to OUT, not to standard output' },
    ...INPUT_FLAGS,
  },
  example: 'loopsmith import blur.c -o blur.ts',

  async run(invocation) {
    const [file] = invocation.files;
    const output = invocation.text('output');
    if (!isCFile(file)) throw new UsageError(`import takes a C or C++ file, not ${file}`);
    requireDistinct([file], [output]);
    const { emitBuilder } = await import('../emit/builder.js');
    const code = emitBuilder(await loadKernel(file, invocation));
    if (output === undefined) process.stdout.write(code);
    else writeOutputs(new Map([[output, code]]));
    return 0;
  },
};

// The only code that knows that isl is a native library.
import type Koffi from 'koffi';

import { LoopsmithError } from '../ir/errors.js';
import { requireFor } from '../ir/node.js';

export type Pointer = bigint;
export type NativeType = 'pointer' | 'int' | 'long' | 'string' | 'ownedString' | 'void' | 'intOut';
export type NativeFunction = (...args: unknown[]) => unknown;

export interface Library {
  /** The paths by which another thread can load it too. */
  readonly origin: { readonly koffi: string; readonly path: string };
  bind(name: string, result: NativeType, parameters: readonly NativeType[]): NativeFunction;
  readInt(pointer: Pointer): number;
}

const CANDIDATES: Partial<Record<string, readonly string[]>> = {
  darwin: ['libisl.dylib', '/opt/homebrew/lib/libisl.dylib', '/usr/local/lib/libisl.dylib'],
  win32: ['libisl-23.dll', 'C:\\msys64\\ucrt64\\bin\\libisl-23.dll'],
};

export function installCommand(platform: string): string {
  if (platform === 'darwin') return '`brew install isl`';
  if (platform === 'win32') return '`pacman -S mingw-w64-ucrt-x86_64-isl` in MSYS2';
  return '`sudo apt-get install libisl23` (Debian, Ubuntu) or `sudo pacman -S libisl` (Arch)';
}

function missing(cause: string): LoopsmithError {
  return new LoopsmithError(cause, {
    remedy:
      `Install isl 0.25 or later with ${installCommand(process.platform)}, ` +
      'or set LOOPSMITH_ISL to the path of the library.',
  });
}

function open(koffi: typeof Koffi): [ReturnType<typeof Koffi.load>, string] {
  const override = process.env.LOOPSMITH_ISL;
  const usual = CANDIDATES[process.platform] ?? ['libisl.so.23', 'libisl.so'];
  const candidates = override ? [override] : usual;
  for (const candidate of candidates) {
    try {
      return [koffi.load(candidate), candidate];
    } catch {
      continue;
    }
  }
  const tried = `${override ? 'LOOPSMITH_ISL is' : 'tried'} ${candidates.join(', ')}`;
  throw missing(`cannot load the isl library (${tried})`);
}

export function loadLibrary(): Library {
  const require = requireFor(
    import.meta.url,
    'analysing and optimising a kernel needs the isl library',
  );
  const koffi = require('koffi') as typeof Koffi;
  const [library, path] = open(koffi);
  const types = {
    pointer: 'void *',
    int: 'int',
    long: 'long',
    string: 'str',
    ownedString: koffi.disposable('str'),
    void: 'void',
    intOut: koffi.out(koffi.pointer('int')),
  };
  return {
    origin: { koffi: require.resolve('koffi'), path },
    bind(name, result, parameters) {
      const parameterTypes = parameters.map((parameter) => types[parameter]);
      try {
        return library.func(name, types[result], parameterTypes);
      } catch {
        throw missing(`the isl library that was loaded has no ${name}`);
      }
    },
    readInt: (pointer) => koffi.decode(pointer, 'int') as number,
  };
}

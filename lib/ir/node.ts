// Node's own modules without an import, which would keep the library out of browsers.
import { LoopsmithError } from './errors.js';

/** Undefined outside Node. */
export const node: Pick<NodeJS.Process, 'getBuiltinModule' | 'env'> | undefined =
  typeof globalThis.process?.getBuiltinModule === 'function' ? globalThis.process : undefined;

export function notInBrowsers(what: string): LoopsmithError {
  return new LoopsmithError(`${what}, which a browser does not have`, {
    remedy:
      'Do that ahead of time in Node: `loopsmith optimize kernel.ts --target wasm -o kernel.mjs` writes a module for browsers.',
  });
}

/** Loads CommonJS packages for the module at `url`. `what` says who needs them, in case there is no Node. */
export function requireFor(url: string, what: string): NodeJS.Require {
  if (!node) throw notInBrowsers(what);
  return node.getBuiltinModule('node:module').createRequire(url);
}

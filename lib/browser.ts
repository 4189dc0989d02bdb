// Bundlers take this for the modules that need a C compiler; see "browser" in package.json.
import { notInBrowsers } from './ir/node.js';

export const fromC = (): Promise<never> =>
  Promise.reject(notInBrowsers('reading C needs a C compiler'));

export const inNativeCode = (): Promise<never> =>
  Promise.reject(notInBrowsers("the back end 'native' needs a C compiler"));

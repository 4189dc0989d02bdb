import type { Location } from '../lib/ir/errors.js';
import { node } from '../lib/ir/node.js';

/** The line outside the builder that called into it. In a browser's bundle, the two cannot be told apart. */
export function callerLocation(): Location | undefined {
  if (!node || !import.meta.url) return undefined;
  const { dirname, isAbsolute, relative, sep } = node.getBuiltinModule('node:path');
  const { fileURLToPath } = node.getBuiltinModule('node:url');
  const ownFolder = dirname(fileURLToPath(import.meta.url)) + sep;
  for (const frame of new Error().stack?.split('\n').slice(1) ?? []) {
    const [, place, line] = /^\s*at (?:.*? \()?(.+?):(\d+):\d+\)?$/.exec(frame) ?? [];
    const path = place?.startsWith('file:') ? fileURLToPath(place) : place?.replace(/\?.*$/, '');
    if (!path || path.startsWith(ownFolder) || path.startsWith('node:')) continue;
    const nearby = isAbsolute(path) ? relative('.', path) : path;
    return { file: nearby.startsWith('..') ? path : nearby, line: Number(line) };
  }
  return undefined;
}

// What --html adds to the report: the user's own file, and other versions to compare the result with.
import { basename, resolve } from 'node:path';
import { decodeSource } from '../c/syntax/decode.js';
import type { Kernel } from '../ir/kernel.js';
import { alternativesTo } from '../optimize/alternatives.js';
import type { OptimizeOptions } from '../optimize/index.js';
import type { Report } from '../optimize/report.js';
import { renderHtml, type SourceFile } from '../report/html/index.js';
import type { Invocation } from './command.js';
import { readInput } from './files.js';
import { isCFile } from './load.js';
import { progress } from './summary.js';
import { targetOf } from './targets.js';

export function sourceFileOf({ location }: Kernel, path: string): SourceFile {
  const bytes = readInput(path);
  return {
    name: basename(path),
    text: isCFile(path) ? decodeSource(bytes, path) : new TextDecoder().decode(bytes),
    line: location && resolve(location.file) === resolve(path) ? location.line : undefined,
  };
}

export async function pageOf(
  source: Kernel,
  report: Report,
  code: string,
  invocation: Invocation,
  options: OptimizeOptions,
): Promise<string> {
  const { onPass, done } = progress();
  const alternatives = await alternativesTo(source, report, {
    ...options,
    timeLimitMs: options.timeLimitMs! - performance.now(),
    onPass: (name) => onPass(`for the page: ${name}`),
  }).finally(done);
  return renderHtml(source, report, {
    params: options.params,
    // A module for WebAssembly holds the kernel as a binary.
    code: targetOf(invocation) === 'wasm' ? undefined : code,
    file: sourceFileOf(source, invocation.files[0]),
    maxScratch: options.maxScratch,
    alternatives,
  });
}

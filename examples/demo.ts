// Optimises the cavity detector, runs it before and after on one frame, and compares.
import { build, compile, optimize, type Values } from 'loopsmith';
import cavity from './cavity.js';

const { kernel: fast, report } = await optimize(cavity, { machine: 'wasm' });
const image = Uint8Array.from({ length: 1080 * 1920 }, (_, k) => Math.imul(k, 2654435761) >>> 24);

/** The result, and the shortest time of a few calls, copies included. */
async function timed(run: (args: never) => Values): Promise<{ roots: Uint8Array; ms: string }> {
  const roots = new Uint8Array(image.length);
  let shortest = Infinity;
  for (let call = 0; call < 8; call++) {
    const started = performance.now();
    run({ image, roots } as never);
    shortest = Math.min(shortest, performance.now() - started);
    // Node optimises hot code in the background.
    await new Promise((resume) => setTimeout(resume, 20));
  }
  return { roots, ms: shortest.toFixed(1) };
}

const [plain, before, after] = [
  await timed(compile(cavity)),
  await timed(await build(cavity)),
  await timed(await build(fast)),
];
const identical = [before, after].every(({ roots }) =>
  roots.every((value, k) => value === plain.roots[k]),
);

const row = (...cells: unknown[]): void =>
  console.log(
    cells
      .map((cell, k) => (k ? cell!.toLocaleString().padStart(13) : String(cell).padEnd(22)))
      .join(''),
  );
console.log('The cavity detector of examples/cavity.ts, on a 1920 x 1080 frame\n');
row('', 'before', 'after');
row('scratch bytes', report.before.scratchBytes, report.after.scratchBytes);
row('reads', report.before.reads, report.after.reads);
row('writes', report.before.writes, report.after.writes);
row('ms through build()', before.ms, after.ms);
console.log(
  `\nAs plain JavaScript loops it takes ${plain.ms} ms. The three results ${identical ? 'are identical' : 'DIFFER'}.`,
);
console.log('For a module of your own: npx loopsmith optimize examples/cavity.ts -o cavity.mjs');
process.exitCode = identical ? 0 : 1;

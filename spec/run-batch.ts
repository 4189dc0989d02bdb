// Runs the spec files that are its arguments, one after the other, and ends each one's output with a form feed.
import { pathToFileURL } from 'node:url';

// With this set, uvu only queues the tests of a file.
globalThis.UVU_DEFER = true;
const { exec } = await import('uvu');
const environment = { ...process.env };

for (const path of process.argv.slice(2)) {
  globalThis.UVU_QUEUE = [[null]];
  await import(pathToFileURL(path).href);
  await exec();
  // uvu counts no test as failed when a hook throws, but it sets this.
  console.log(`Exit code: ${process.exitCode}`);
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, environment);
  process.stdout.write('\f');
}
process.exitCode = 0;

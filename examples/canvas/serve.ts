// Turns ../blur.ts into a module and serves the page that uses it: tsx examples/canvas/serve.ts [PORT]
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { emitWasm, optimize } from 'loopsmith';
import blur from '../blur.js';

console.error('Optimising the blur…');
// The same as: loopsmith optimize blur.ts --goal speed -o blur.mjs
const { kernel } = await optimize(blur, { goal: 'speed', machine: 'wasm' });
const read = (name: string): string => readFileSync(new URL(name, import.meta.url), 'utf8');
const files = new Map([
  ['/', read('index.html')],
  ['/page.js', read('page.js')],
  ['/plain.js', read('plain.js')],
  ['/blur.mjs', await emitWasm(kernel)],
]);

const server = createServer(({ url = '/' }, response) => {
  const type = url === '/' ? 'text/html' : 'text/javascript';
  response.writeHead(files.has(url) ? 200 : 404, { 'content-type': `${type}; charset=utf-8` });
  response.end(files.get(url));
});
server.listen(Number(process.argv[2] ?? 8000), '127.0.0.1', () => {
  console.log(`Open http://127.0.0.1:${(server.address() as AddressInfo).port}/ (Ctrl-C stops)`);
});

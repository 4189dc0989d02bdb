/* global document, performance, setTimeout */
import { blur as emitted } from './blur.mjs';
import { blur as plain } from './plain.js';

const [W, H] = [1280, 720];
const RUNS = 15;

const element = (id) => document.getElementById(id);
const contextOf = (id) => Object.assign(element(id), { width: W, height: H }).getContext('2d');

/** Thin lines and small print, on which a blur shows. */
function drawPicture(context) {
  context.fillStyle = '#14213d';
  context.fillRect(0, 0, W, H);
  context.lineWidth = 3;
  for (let radius = 8; radius < W; radius += 6 + radius / 40) {
    context.strokeStyle = `hsl(${radius / 2} 85% 62%)`;
    context.beginPath();
    context.arc(W / 2, H / 2, radius, 0, 2 * Math.PI);
    context.stroke();
  }
  context.fillRect(W / 2 - 140, H / 2 - 36, 280, 72);
  Object.assign(context, { fillStyle: 'white', font: '300 48px sans-serif', textAlign: 'center' });
  context.fillText('Loopsmith', W / 2, H / 2 + 16);
  return context.getImageData(0, 0, W, H);
}

/** The median, which leaves out the first calls, during which the engine compiles. */
async function millisecondsOf(run) {
  const times = [];
  while (times.length < RUNS) {
    await new Promise((resolve) => setTimeout(resolve));
    const start = performance.now();
    run();
    times.push(performance.now() - start);
  }
  return times.sort((a, b) => a - b)[RUNS >> 1];
}

const src = drawPicture(contextOf('original')).data;

async function show(id, blur) {
  const context = contextOf(id);
  const result = context.createImageData(W, H);
  const ms = await millisecondsOf(() => blur({ H, W, src, dst: result.data }));
  context.putImageData(result, 0, 0);
  element(`${id}-time`).textContent = `${ms.toFixed(1)} ms`;
  return { ms, bytes: result.data };
}

async function compare() {
  element('again').disabled = true;
  element('verdict').textContent = 'Measuring…';
  const [ours, theirs] = [await show('emitted', emitted), await show('plain', plain)];
  const isSame = ours.bytes.every((byte, k) => byte === theirs.bytes[k]);
  // Some browsers round their clock to a millisecond or more.
  const ratio = ours.ms ? ` The module is ${(theirs.ms / ours.ms).toFixed(1)} times as fast.` : '';
  element('verdict').textContent = isSame
    ? `Every byte is the same.${ratio}`
    : 'The results differ.';
  element('again').disabled = false;
}

element('again').addEventListener('click', compare);
await compare();

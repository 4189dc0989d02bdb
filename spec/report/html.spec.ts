import { chromium } from 'playwright-core';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { inout, input, kernel, loop, output, temp } from '../../dsl/index.js';
import { optimize } from '../../lib/optimize/index.js';
import { domainSamples } from '../../lib/report/html/domain-points.js';
import { renderHtml } from '../../lib/report/html/index.js';
import { CHROMIUM, needs } from '../support/optional.js';

const image = (role) => role('f32', ['N + 2', 'N + 2']);
const pixels = (rows, columns) => loop('y', 0, rows).loop('x', 0, columns);
const sharpen = kernel('sharpen', {
  params: ['N'],
  arrays: {
    src: image(input),
    across: image(temp),
    soft: image(temp),
    total: temp('f32'),
    out: image(output),
  },
  body: [
    pixels('N + 2', 'N').assign('across[y][x] = src[y][x] + src[y][x + 1] + src[y][x + 2]'),
    loop('z', 0, 1).assign('total = 0'),
    pixels('N', 'N')
      .assign('soft[y][x] = across[y][x] + across[y + 2][x]')
      .assign('total += soft[y][x]'),
    pixels('N', 'N').assign('out[y][x] = soft[y][x] / total + sqrt(f32(y))'),
  ],
});
const params = { N: 98 };

const executablePath = CHROMIUM.path;
const inBrowser = needs(test, CHROMIUM);
const OFFLINE = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

let browser;
let report;

test.before(async () => {
  ({ report } = await optimize(sharpen, { params, passes: ['fuse', 'contract', 'hoist'] }));
  browser = executablePath && (await chromium.launch({ executablePath, args: OFFLINE }));
});
test.after(() => browser?.close());

/** Also checks that the page asks for nothing else and raises no error. */
async function open(html, options = {}) {
  const page = await browser.newPage(options);
  const events = [];
  for (const name of ['request', 'console', 'pageerror']) page.on(name, () => events.push(name));
  await page.setContent(html);
  assert.equal(events, []);
  return page;
}

const texts = (page, selector) => page.locator(selector).allTextContents();

test('a domain has exactly its iterations and its flows', () => {
  const wedge = kernel('wedge', {
    params: ['N'],
    arrays: { a: image(inout) },
    body: loop('i', 'N', 0, -1).loop('j', 0, 'i').assign('a[i][j] = a[i + 1][j + 1]'),
  });
  const [{ axes, cells, arrows, cropped, params }] = domainSamples(wedge);
  assert.equal(axes, [
    { name: 'i', first: 10, step: -1 },
    { name: 'j', first: 0, step: 1 },
  ]);
  assert.equal([params, cropped, cells.length, arrows.length], [{ N: 10 }, false, 55, 45]);
  assert.ok(cells.every(([row, column]) => row + column < 10));
  assert.ok(arrows.every(({ from, to }) => to[0] === from[0] + 1 && to[1] === from[1] - 1));
});

test('the same report gives the same page', () => {
  assert.is(renderHtml(sharpen, report, { params }), renderHtml(sharpen, report, { params }));
});

inBrowser(
  'shows the code, the figures of each pass, lifetimes, the graph and the reasons',
  async () => {
    const page = await open(renderHtml(sharpen, report, { params }));
    assert.equal(await texts(page, '.costs tbody th'), ['source', 'fuse', 'contract', 'hoist']);
    assert.equal(await texts(page, '.costs tbody tr:first-child td:nth-child(-n + 3)'), [
      '80 kB',
      '80 kB',
    ]);
    assert.is(
      (await texts(page, '.costs tbody tr:last-child td'))[2],
      report.after.reads.toLocaleString('en-US'),
    );
    const lives = await page.locator('.life').evaluateAll((bars) => bars.map(({ title }) => title));
    assert.equal(lives.slice(0, 2), ['nests 1 to 3', 'nests 3 to 4']);
    assert.is(await page.locator('.cluster').count(), report.fusion.clusters.length);
    assert.match((await texts(page, '.port.preventing')).join(), 'total');
    assert.match((await texts(page, '.port.fused')).join(), 'across');
    assert.match((await texts(page, 'figcaption')).join(), /values of across/);
    const decisions = (await texts(page, '#decisions'))[0];
    for (const { message } of report.steps.flatMap(({ notes }) => notes))
      assert.match(decisions, message.replaceAll('`', ''));
    assert.match(decisions, /sqrt.*hoisted/);
  },
);

inBrowser('without a report it shows the kernel alone', async () => {
  const page = await open(renderHtml(sharpen));
  assert.equal(await texts(page, 'h2'), ['Code', 'Array lifetimes', 'Iteration domains']);
  assert.match((await texts(page, 'header'))[0], 'N = 960');
});

inBrowser('fits a narrow screen, and has contrast in light and in dark', async () => {
  const html = renderHtml(sharpen, report, { params });
  for (const [colorScheme, width] of [
    ['light', 1280],
    ['dark', 1280],
    ['dark', 340],
  ]) {
    const page = await open(html, { colorScheme, viewport: { width, height: 800 } });
    assert.is(await page.evaluate('document.documentElement.scrollWidth'), width);
    const [source, result] = await page
      .locator('pre')
      .evaluateAll((all) => all.map((e) => e.offsetTop));
    assert.is(source === result, width > 1000, 'side by side only where there is room');
    const styles = await page
      .locator('body, body *')
      .evaluateAll((all) =>
        all
          .map((element) => getComputedStyle(element))
          .map((style) => [style.color, style.backgroundColor]),
      );
    const brightness = (color) =>
      color
        .match(/\d+/g)
        .slice(0, 3)
        .map((c) => ((c / 255 + 0.055) / 1.055) ** 2.4)
        .reduce((sum, c, k) => sum + c * [0.2126, 0.7152, 0.0722][k], 0.05);
    const ground = brightness(styles[0][1]);
    assert.is(ground < 0.2, colorScheme === 'dark');
    for (const ink of styles.map(([color]) => brightness(color)))
      assert.ok(Math.max(ink / ground, ground / ink) >= 4.5);
  }
});

inBrowser('text from the user stays text', async () => {
  const text = `</pre></title><img src="x"><script>1</script> & '"`;
  const note = {
    subject: text,
    changed: true,
    message: text,
    location: { file: '<img>.c', line: 1 },
  };
  const hostile = {
    steps: [
      { name: text, kernel: sharpen, notes: [note] },
      { name: 'p', kernel: sharpen, notes: [], skipped: text },
    ],
    fusion: {
      nodes: [[text], [text]],
      edges: [{ from: 0, to: 1, array: text, preventing: true }],
      clusters: [[0], [1]],
      optimal: false,
    },
  };
  const page = await open(renderHtml({ ...sharpen, name: text }, hostile, { code: text }));
  assert.is(await page.locator('img, script').count(), 0);
  assert.equal([(await texts(page, 'h1'))[0], (await texts(page, 'pre'))[1]], [text, text]);
  assert.match((await texts(page, '#fusion'))[0], 'not proven');
});

test.run();

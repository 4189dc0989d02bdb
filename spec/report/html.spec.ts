import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { inout, input, kernel, loop, output, temp } from '../../dsl/index.js';
import { alternativesTo } from '../../lib/optimize/alternatives.js';
import { optimize } from '../../lib/optimize/index.js';
import { definitionLine } from '../../lib/report/html/code.js';
import { domainSamples } from '../../lib/report/html/domain-points.js';
import { renderHtml } from '../../lib/report/html/index.js';
import { inBrowser } from '../support/browser.js';
import { inTemporaryFolder } from '../support/gcc.js';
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

const withChromium = needs(test, CHROMIUM);
let report;

test.before(async () => {
  ({ report } = await optimize(sharpen, { params, passes: ['fuse', 'contract', 'hoist'] }));
});

/** `work` gets a function that shows a page, and checks that it asks for nothing else and logs nothing. */
const browse = (work) => () =>
  inBrowser({ '/index.html': '' }, async (blank) => {
    const browser = blank.context().browser();
    await work(async (html, options = {}) => {
      const [page, events] = [await browser.newPage(options), []];
      for (const name of ['request', 'console', 'pageerror'])
        page.on(name, () => events.push(name));
      await page.setContent(html);
      assert.equal(events, []);
      return page;
    });
  });
const onPages = (title, work) => withChromium(title, browse(work));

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

onPages(
  'shows the code, the figures of each pass, lifetimes, the graph and the reasons',
  async (open) => {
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

onPages('without a report it shows the kernel alone', async (open) => {
  const page = await open(renderHtml(sharpen));
  assert.equal(await texts(page, 'h2'), ['Code', 'Array lifetimes', 'Iteration domains']);
  assert.match((await texts(page, 'header'))[0], 'N = 960');
});

onPages('fits a narrow screen, and has contrast in light and in dark', async (open) => {
  const html = renderHtml(sharpen, report, { params });
  for (const [colorScheme, width] of [
    ['light', 1280],
    ['dark', 1280],
    ['dark', 340],
  ]) {
    const page = await open(html, { colorScheme, viewport: { width, height: 800 } });
    assert.is(await page.evaluate('document.documentElement.scrollWidth'), width);
    const [source, result] = await page
      .locator('#code pre')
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

onPages('text from the user stays text', async (open) => {
  const text = `</pre></title><img src="x"><script>1</script> & '"`;
  const note = {
    subject: text,
    changed: true,
    message: text,
    location: { file: '<img>.c', line: 1 },
  };
  const hostile = {
    goal: text,
    machine: text,
    before: { estimatedMs: 2 },
    after: { estimatedMs: 1 },
    schedule: { version: 1, steps: [{ op: text }] },
    warnings: [text],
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
  const options = {
    code: text,
    file: { name: text, text },
    alternatives: { versions: [{ title: text, scratchBytes: 0, estimatedMs: 3 }] },
  };
  const page = await open(renderHtml({ ...sharpen, name: text }, hostile, options));
  assert.is(await page.locator('img, script').count(), 0);
  assert.equal(await texts(page, 'h1, h3 small, .numbered, .aim b'), Array(6).fill(text));
  for (const part of ['.warning', '.versions'])
    assert.ok((await texts(page, part))[0].includes(text));
  assert.equal(JSON.parse((await texts(page, '#schedule pre'))[0]), hostile.schedule);
  assert.match((await texts(page, '#fusion'))[0], 'not proven');
});

test('a definition is told from declarations, calls, comments, strings and macros', () => {
  const others = [
    '/* void f(int n) { */',
    '// void f(int n) {',
    '#define G(n) f(n) {',
    'void f(int n);',
    'int g(void) { puts("f() {"); if (f(1)) { } return f(2); }',
    'void off(int n) {}',
  ];
  assert.is(definitionLine(others.join('\n'), 'f'), undefined);
  for (const own of ['void f(int (*a)[4],\n int n)\n{}', 'export function f(n: number): void {}'])
    assert.is(definitionLine([...others, own].join('\n'), 'f'), 7);
});

test('the versions to compare with are the goals that were not followed, if there is time', async () => {
  assert.equal(await alternativesTo(sharpen, report, { params, timeLimitMs: 0 }), {
    versions: [],
    isCutShort: true,
  });
  const html = renderHtml(sharpen, report, {
    params,
    alternatives: { versions: [], isCutShort: true },
  });
  assert.match(html, 'versions are missing');
});

onPages(
  "the command's page has the goal, the user's file, the schedule and the plot",
  async (open) => {
    const text = `${'// filler\n'.repeat(20)}void f(const float x[restrict 100001], float y[restrict 100000]) {
  static float t[100001];
  for (int i = 0; i <= 100000; i++) t[i] = x[i] * x[i] + 1;
  for (int i = 0; i < 100000; i++) y[i] = t[i] - t[i + 1];
}
`;
    const { html, code, json } = inTemporaryFolder((folder) => {
      const [file, out, page] = ['f.c', 'out.c', 'f.html'].map((name) => join(folder, name));
      writeFileSync(file, text);
      const flags = [
        '--goal=speed',
        '--machine=avx2',
        '--time-limit=600',
        '--json',
        '--html',
        page,
      ];
      const command = ['--import', 'tsx', 'lib/cli/main.ts', 'optimize', file, '-o', out, ...flags];
      const json = JSON.parse(execFileSync(process.execPath, command, { encoding: 'utf8' }));
      return { html: readFileSync(page, 'utf8'), code: readFileSync(out, 'utf8'), json };
    });
    const page = await open(html, { viewport: { width: 340, height: 800 } });
    assert.is(await page.evaluate('document.documentElement.scrollWidth'), 340);
    assert.equal(await texts(page, '.aim'), ['Goal: speed. Machine: avx2.']);
    assert.equal((await texts(page, '.cards dt')).slice(0, 2), ['Estimated time', 'Scratch']);
    assert.is(
      (await texts(page, '.figure'))[0],
      `${Number((1000 * json.after.estimatedMs).toFixed(1))} µs`,
    );
    assert.is((await texts(page, '.numbered')).join(''), text + code);
    const [source, result] = await texts(page, '#code pre:visible');
    assert.match(source, /^void f\(/);
    assert.match(result, /^(#if.*\n)?[\w ]*void f(_loops)?\([^}]*for \(/);
    assert.equal(JSON.parse((await texts(page, '#schedule pre'))[0]), json.schedule);
    assert.match((await texts(page, '.versions'))[0], /the memory goal.*the source400 kB/);
    const [chosen, written] = await Promise.all(
      ['this result', 'the source'].map((hasText) =>
        page.locator('.point', { hasText }).locator('circle').boundingBox(),
      ),
    );
    assert.ok(
      chosen.x < written.x && chosen.y > written.y,
      'less scratch is left, and less time is lower',
    );
  },
);

onPages('panels with nothing in them are left out', async (open) => {
  const copy = kernel('copy', {
    params: ['N'],
    arrays: { src: image(input), out: image(output) },
    body: pixels('N', 'N').assign('out[y][x] = src[y][x]'),
  });
  const { report } = await optimize(copy, { passes: ['fuse', 'contract'] });
  const page = await open(renderHtml(copy, report));
  assert.equal(await texts(page, 'h2'), ['Code']);
  assert.equal(await texts(page, '.cards dt'), ['Estimated time', 'Reads', 'Writes']);
});

test.run();

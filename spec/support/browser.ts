// A page in headless Chromium, with its files served from memory.
import { chromium } from 'playwright-core';
import { CHROMIUM } from './optional.js';

const QUIET = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
];

/** `files` has the texts by path. An error in the page fails the test. */
export async function inBrowser(files, work, options = {}) {
  const browser = await chromium.launch({ executablePath: CHROMIUM.path, args: QUIET });
  try {
    const [page, errors] = [await browser.newPage(options), []];
    page.on('pageerror', (error) => errors.push(error));
    await page.route('**', (route) => {
      const { pathname } = new URL(route.request().url());
      const contentType = pathname.endsWith('.html') ? 'text/html' : 'text/javascript';
      return route.fulfill(
        pathname in files ? { contentType, body: files[pathname] } : { status: 404 },
      );
    });
    await page.goto('http://localhost/index.html');
    const result = await work(page);
    if (errors.length) throw errors[0];
    return result;
  } finally {
    await browser.close();
  }
}

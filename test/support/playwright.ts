import { chromium } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { findBrowser } from '../../src/web/chrome/process/find.js';
import { OFFLINE_BROWSER } from './homes.js';

export const PLAYWRIGHT_OPTIONS = { executablePath: findBrowser(process.env.CHROME_PATH), args: OFFLINE_BROWSER };

export async function newPlaywrightPage(options = {}) {
  const browser = await chromium.launch(PLAYWRIGHT_OPTIONS);
  onTestFinished(() => browser.close());
  return browser.newPage(options);
}

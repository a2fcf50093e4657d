import { expect, it, onTestFinished } from 'vitest';
import { launchBrowser } from '../../../src/web/chrome/process/launch.js';
import { Tab } from '../../../src/web/chrome/tab.js';
import { openHome } from '../../support/homes.js';

it('refuses a command for a page that has crashed, and does not leave it waiting', async () => {
  const { settings, env } = openHome();
  const browser = await launchBrowser({ settings, env, args: ['--headless'] });
  onTestFinished(() => browser.close());
  const { targetId } = await browser.cdp.send('Target.createTarget', { url: 'about:blank' });
  const tab = await Tab.attach(browser.cdp, targetId);
  await tab.send('Inspector.enable');
  await expect(tab.send('Page.crash')).rejects.toMatchObject({ code: 'page_closed' });
  await expect(tab.world()).rejects.toMatchObject({ code: 'page_closed' });
});

import { MINUTE } from '../../../base/time.js';
import type { Cdp } from '../cdp.js';
import { type Browser, type Launcher, type LaunchOptions, launchBrowser, PROXIED_ONLY } from './launch.js';

const IDLE_MS = 2 * MINUTE;

const HEADLESS = [
  '--headless',
  '--no-startup-window',
  ...PROXIED_ONLY,
  // Pages reach the network through their context's proxy. Chrome itself has no business there.
  '--host-resolver-rules=MAP * ~NOTFOUND,EXCLUDE 127.0.0.1',
  '--disable-features=BackForwardCache,HttpsUpgrades,HttpsFirstBalancedModeAutoEnable',
  // Keeps a tab's frame from one page to the next, and spares the work that only a person would see.
  '--disable-features=RenderDocument,ProactivelySwapBrowsingInstance,PaintHolding,SpareRendererForSitePerProcess',
  '--disable-gpu',
  '--disable-background-timer-throttling',
  '--disable-renderer-backgrounding',
  '--disable-backgrounding-occluded-windows',
  '--disable-dev-shm-usage',
  '--mute-audio',
];

export interface PoolOptions {
  launcher?: Launcher;
  idleMs?: number;
  args?: string[];
}

/** One headless Chrome: started when first borrowed, started again after a crash, and closed when nobody has needed it for a while. */
export class BrowserPool {
  private browser?: Promise<Browser>;
  private borrowers = 0;
  private idle?: NodeJS.Timeout;

  constructor(private readonly options: PoolOptions = {}) {}

  async borrow(setup: Omit<LaunchOptions, 'args'>): Promise<{ cdp: Cdp; release(): void }> {
    this.borrowers++;
    clearTimeout(this.idle);
    const release = () => {
      if (--this.borrowers === 0) this.idle = setTimeout(() => this.close(), this.options.idleMs ?? IDLE_MS).unref();
    };
    try {
      this.browser ??= this.launch(setup);
      return { cdp: (await this.browser).cdp, release };
    } catch (error) {
      release();
      throw error;
    }
  }

  async close(): Promise<void> {
    const { browser } = this;
    this.browser = undefined;
    clearTimeout(this.idle);
    await browser?.then(({ close }) => close()).catch(() => {});
  }

  private launch({ settings, env }: Omit<LaunchOptions, 'args'>): Promise<Browser> {
    const { launcher = launchBrowser, args = [] } = this.options;
    const launching = launcher({ settings, env, args: [...HEADLESS, ...args] });
    const forget = () => (this.browser === launching ? this.close() : undefined);
    launching.then(({ cdp }) => cdp.closed).then(forget, forget);
    return launching;
  }
}

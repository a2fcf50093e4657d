import { lazily } from '../../base/lazily.js';
import type { OpenPages } from '../../use/actions/open-pages.js';
import { Scraper } from '../../use/read/scraper.js';

/** What lives as long as the server, across calls and clients. What a read does not need is loaded when first used. */
export class Services {
  readonly scraper = new Scraper();
  readonly logins = lazily(() =>
    import('../../signin/approval/agent-logins.js').then(({ AgentLogins }) => new AgentLogins()),
  );
  private pages?: Promise<OpenPages>;

  openPages(): Promise<OpenPages> {
    this.pages ??= import('../../use/actions/open-pages.js').then(({ OpenPages }) => new OpenPages());
    return this.pages;
  }

  async close(): Promise<void> {
    await Promise.all([this.scraper.close(), this.pages?.then((openPages) => openPages.close())]);
  }
}

import { AgentLogins } from '../capture/agent-logins.js';
import { Scraper } from '../scrape/scraper.js';

/** What lives as long as the server, across calls and clients. */
export class Services {
  readonly scraper = new Scraper();
  readonly logins = new AgentLogins();

  async close(): Promise<void> {
    await this.scraper.close();
  }
}

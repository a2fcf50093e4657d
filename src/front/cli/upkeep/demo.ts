import { runDemo } from '../../demo/demo.js';
import type { Terminal } from '../terminal/terminal.js';

export async function demo(terminal: Terminal, { headless }: { headless?: boolean }): Promise<void> {
  const tell = (line: string) => terminal.write(terminal.json ? 'stderr' : 'stdout', line);
  const result = await runDemo({ headless, env: terminal.home.env, signal: terminal.stopSignal(), tell });
  terminal.result(result, '\nThat was the whole trip. To do it with a real site: cookieferry login URL');
}

import { Argument, Command, InvalidArgumentError, Option } from 'commander';
import { VERSION } from '../base/version.js';
import type { Terminal } from './terminal.js';

/** A command's work. It gets its options, then its arguments, and may return an exit code. */
// biome-ignore lint/suspicious/noConfusingVoidType: a handler that only prints returns nothing
export type Handler = (terminal: Terminal, options: never, ...args: never[]) => number | void | Promise<number | void>;

export interface Declaration {
  /** The words that name it, then its arguments: `peers remove <name>`. */
  usage: string;
  summary: string;
  example: string;
  options?: Option[];
  /** The values that its first argument may take. */
  choices?: string[];
  /** Loaded only when the command runs. A group of commands has none. */
  handler?: () => Promise<Handler>;
}

export const option = (flags: string, description: string) => new Option(flags, description);

export const repeatable = (flags: string, description: string) =>
  option(flags, `${description} (repeatable)`).argParser((value: string, earlier: string[] = []) => [
    ...earlier,
    value,
  ]);

export const wholeNumber = (flags: string, description: string, least: number, most = 1e15) =>
  option(flags, description).argParser((text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least}${most < 1e15 ? ` to ${most}` : ' up'}.`);
  });

type Run = (declaration: Declaration, command: Command) => Promise<void>;

export function buildProgram(declarations: Declaration[], run: Run): Command {
  const program = new Command('cookieferry')
    .description('Sign in once, by hand. Your agents and scrapers on your other machines are signed in too.')
    .version(VERSION)
    .option('--home <dir>', 'the folder for the vault and settings')
    .option('--tenant <name>', 'the tenant to act for')
    .option('--user <name>', 'the user to act for; a second account on a site is a second user')
    .option('--tier <n>', 'what agents may do: 1 reads, 2 also acts')
    .option('--json', 'print the result as one JSON document')
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError('Add --help to see how it is used.')
    .addHelpText('after', '\nExample:\n  cookieferry demo')
    .exitOverride();
  for (const declaration of declarations) {
    const words = declaration.usage.split(' ');
    const names = words.filter((word) => /^\w/.test(word));
    const parent = names
      .slice(0, -1)
      .reduce((group, name) => group.commands.find((one) => one.name() === name) as Command, program);
    const command = parent.command(names.at(-1) as string).description(declaration.summary);
    command.addHelpText('after', `\nExample:\n  cookieferry ${declaration.example}`);
    for (const word of words.slice(names.length)) {
      command.addArgument(declaration.choices ? new Argument(word).choices(declaration.choices) : new Argument(word));
    }
    for (const one of declaration.options ?? []) command.addOption(one);
    if (declaration.handler) command.action(() => run(declaration, command));
  }
  return program;
}

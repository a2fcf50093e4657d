import type { ToolAnnotations } from '@modelcontextprotocol/server';
import type * as z from 'zod';
import type { SiteLimit } from '../../store/session/reach/site-limit.js';
import type { Home } from '../../store/vault/home.js';
import type { Part } from '../../use/read/paging.js';
import type { Services } from './shared-parts.js';

/** Who is calling. The operator's settings or the bearer token fix it, and no argument can. */
export interface ToolCaller {
  home: Home;
  /** Set when the call came over HTTP: the id of its bearer token. */
  token?: string;
  /** The sites that the operator has limited it to. The home also reaches their providers. */
  sites?: SiteLimit[];
  services: Services;
  signal: AbortSignal;
}

type Hints = Required<Omit<ToolAnnotations, 'title'>>;

export interface Tool<Input extends z.ZodObject = z.ZodObject, Output extends z.ZodObject = z.ZodObject> {
  name: string;
  title: string;
  description: string;
  input: Input;
  output: Output;
  annotations: Hints | ((home: Home) => Hints);
  /** What the present settings add to the description. */
  note?(home: Home): string;
  /** Whether the server has it at all. Always, if left out. */
  offered?(home: Home): boolean;
  /** Whether it can work under the present settings. One that cannot is not listed, and a call to it says why. */
  listed?(home: Home): boolean;
  /** Cuts a long result, once it has been filtered, to the part that `offset` and `max_length` ask for. */
  cut?(result: z.output<Output>, part: Part): z.output<Output>;
  /** The result for clients that show the model only text. JSON, if this gives nothing. */
  asText?(result: z.output<Output>): string | undefined;
  run(input: z.output<Input>, caller: ToolCaller): Promise<z.output<Output>>;
}

export function defineTool<Input extends z.ZodObject, Output extends z.ZodObject>(tool: Tool<Input, Output>): Tool {
  return tool as unknown as Tool;
}

export const hasOrigins = ({ settings }: Home) => settings.browser.allowedOrigins.length > 0;
export const mayAct = (home: Home) => hasOrigins(home) && home.settings.tier >= 2;
export const takesFiles = ({ settings }: Home) => settings.files.directory !== undefined;

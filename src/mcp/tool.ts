import type { ToolAnnotations } from '@modelcontextprotocol/server';
import type * as z from 'zod';
import type { Part } from '../scrape/paging.js';
import type { Home } from '../vault/home.js';
import type { Services } from './services.js';

/** Who is calling. The operator's settings or the bearer token fix it, and no argument can. */
export interface Caller {
  home: Home;
  /** Set when the call came over HTTP: the id of its bearer token. */
  token?: string;
  services: Services;
  signal: AbortSignal;
}

export interface Tool<Input extends z.ZodObject = z.ZodObject, Output extends z.ZodObject = z.ZodObject> {
  name: string;
  title: string;
  description: string;
  input: Input;
  output: Output;
  annotations: Required<Omit<ToolAnnotations, 'title'>>;
  /** Whether the operator's settings offer it. Always, if left out. */
  offered?(home: Home): boolean;
  /** Cuts a long result, once it has been filtered, to the part that `offset` and `max_length` ask for. */
  cut?(result: z.output<Output>, part: Part): z.output<Output>;
  /** The result for clients that show the model only text. JSON, if this gives nothing. */
  asText?(result: z.output<Output>): string | undefined;
  run(input: z.output<Input>, caller: Caller): Promise<z.output<Output>>;
}

export function defineTool<Input extends z.ZodObject, Output extends z.ZodObject>(tool: Tool<Input, Output>): Tool {
  return tool as unknown as Tool;
}

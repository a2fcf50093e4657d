import { parseJson } from '../../../base/text.js';

/** The query parameters by which frameworks let one method stand for another. WordPress, for one, heeds them on a GET. */
const OVERRIDES = /^([ ._$]+(http_?)?method(_override)?_*|x-(http-)?method(-override)?)(\[.*)?$/i;

/** The method that the address would have its server carry out, if it names one that writes. */
export function overriddenMethod({ searchParams }: Pick<URL, 'searchParams'>): string | undefined {
  return [...searchParams].find(
    ([name, value]) => OVERRIDES.test(name) && /^\s*(post|put|patch|delete|merge)\s*$/i.test(value),
  )?.[1];
}

/** Whether a form or a JSON object has such a field. */
export function overridesMethod(body: Buffer): boolean {
  const text = body.toString();
  const json = parseJson(text);
  if (json === undefined && /^content-disposition:[^\n]*\bname="?_method\b/im.test(text)) return true;
  const fields = json === undefined ? text : Object.entries(json ?? {}).map(([name, value]) => [name, String(value)]);
  return overriddenMethod({ searchParams: new URLSearchParams(fields) }) !== undefined;
}

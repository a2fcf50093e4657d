// A site's `ETag` and `Content-Length` are a hash and a length of the body as it was before the filter.

import type { Redactor } from '../../store/redact/redactor.js';
import { isRead } from '../../web/net/http-client.js';
import { isText } from '../documents/media-type.js';
import type { ApiResult } from './result.js';

const MEASURES = ['etag', 'content-length'];

/** Leaves them out for a text that holds a hidden value, and for one that was not sent and so may. */
export function withoutBodyMeasures(result: ApiResult, method: string, redactor: Redactor): ApiResult {
  const { headers = {}, content, contentType, httpStatus, warnings = [] } = result;
  const present = MEASURES.filter((name) => name in headers);
  if (present.length === 0) return result;
  const type = contentType.replace(/;.*/s, '').trim().toLowerCase();
  const isUnseen = isRead(method) && (method === 'HEAD' || httpStatus === 304) && (type === '' || isText(type));
  if (!isUnseen && !redactor.valueFinder()(content)) return result;
  const why = isUnseen
    ? 'the text was not sent, and may hold a hidden value. Ask with a plain GET'
    : 'the text holds a hidden value';
  return {
    ...result,
    headers: Object.fromEntries(Object.entries(headers).filter(([name]) => !present.includes(name))),
    warnings: [...warnings, `The site's ${present.join(' and ')} cannot be given, because ${why}.`],
  };
}

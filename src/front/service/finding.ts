import type { Home } from '../../store/vault/home.js';

export interface Finding {
  name: string;
  status: 'ok' | 'warn' | 'fail';
  detail: string;
  cure?: string;
}

/** One small check. It may find nothing to say, or several things. An error that it throws is a failure with its cure. */
export type DoctorCheck = (home: Home) => Finding[] | Promise<Finding[]>;

export const ok = (name: string, detail: string): Finding => ({ name, status: 'ok', detail });
export const warn = (name: string, detail: string, cure: string): Finding => ({ name, status: 'warn', detail, cure });
export const fail = (name: string, detail: string, cure: string): Finding => ({ name, status: 'fail', detail, cure });

/** Every error's message is its cause and then its cure. */
export function failWith(name: string, message: string): Finding {
  const [, detail = message, cure = 'Correct it and run `cookieferry doctor` again.'] =
    /^(.*[.?]) ([A-Z].*)$/s.exec(message) ?? [];
  return fail(name, detail, cure);
}

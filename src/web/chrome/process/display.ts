import { withPresentDisplay } from '../../../base/os/display.js';
import { type Environment, withoutSecrets } from '../../../store/config/settings.js';

/** The environment with the desktop's display as it is now. No secret goes to the program that is asked for it. */
export function withDesktop(env: Environment): Environment {
  return withPresentDisplay(env, () => withoutSecrets(env));
}

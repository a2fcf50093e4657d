import { DefaultReporter } from 'vitest/node';

/** A reporter that prints the failures and the totals. */
export default class OnlyFailures extends DefaultReporter {
  printTestModule(module) {
    if (!module.ok()) super.printTestModule(module);
  }
}

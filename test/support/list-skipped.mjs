/** A reporter that ends a run with the tests that did not run, and the reason for each. */
export default class ListSkipped {
  onInit({ config }) {
    this.isFiltered = Boolean(config.testNamePattern);
  }

  onTestRunEnd(modules) {
    if (this.isFiltered) return;
    for (const module of modules)
      for (const test of module.children.allTests('skipped'))
        console.log(`Skipped: ${test.fullName} (${test.result().note ?? 'it is not for this machine'})`);
  }
}

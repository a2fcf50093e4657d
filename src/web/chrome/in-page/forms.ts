/**
 * Runs before the page's scripts. A framework would send a posted form by script, where it cannot be told from a request
 * for data. With its listeners kept from the event, the browser sends the form, and that request can be refused.
 */
export function keepFormsFromScripts(): void {
  const stop = (event: SubmitEvent) => {
    const method =
      event.submitter?.getAttribute('formmethod') ?? Element.prototype.getAttribute.call(event.target, 'method');
    if (event.isTrusted && method?.toLowerCase() === 'post') event.stopImmediatePropagation();
  };
  addEventListener('submit', stop, true);
}

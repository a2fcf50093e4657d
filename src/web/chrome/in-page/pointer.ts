// Each function runs in the page, in our own script world. They tell what a press of the mouse would meet, and guard it.

/**
 * What an element under the pointer is to the target: its `own` (the target, a part or a label), a `lively` part that may do
 * something by itself, another control `nested` in it, or something `foreign`.
 */
export type Relation = 'own' | 'lively' | 'nested' | 'foreign';

/** Whether each half of a click came to the target. One that the frame has not seen is absent. */
export interface Landing {
  press?: boolean;
  release?: boolean;
}

interface World {
  aim?: {
    /** The elements on which a press counts as one on the target, the best first. */
    surfaces: Node[];
    relationOf(hit: Node): Relation;
    /** Looks into the closed shadow trees that are known. */
    deepest(from: Element | null, x: number, y: number): Element | null;
  };
  guard?: { landing: Landing; end: AbortController };
}

/** Makes this node the target, and gives its surfaces. `listening` are the nodes inside it that listen for presses. */
export function takeAim(this: Node, ...listening: Node[]): Node[] {
  const ROLES =
    'button link checkbox radio switch tab option menuitem menuitemcheckbox menuitemradio treeitem combobox textbox searchbox slider spinbutton';
  const CONTROL = `a[href], area[href], button, input, select, textarea, summary, iframe, ${ROLES.split(' ').map((role) => `[role=${role}]`)}`;
  const LARGEST_FACE = 100;
  const roots = new Map<Node, ShadowRoot>();
  const learnRoots = (node: Node) => {
    for (let root = node.getRootNode(); root instanceof ShadowRoot; root = root.host.getRootNode())
      roots.set(root.host, root);
  };
  const rootOf = (node: Node) => roots.get(node) ?? (node as Element).shadowRoot;
  const slotOf = (node: Node) =>
    [...((node.parentNode && rootOf(node.parentNode))?.querySelectorAll('slot') ?? [])].find((slot) =>
      slot.assignedNodes().includes(node),
    );
  /** The elements that an event on the node passes through, innermost first. */
  function pathOf(node: Node): Element[] {
    const path: Element[] = [];
    for (let at: Node | undefined = node; at; at = slotOf(at) ?? at.parentNode ?? (at as ShadowRoot).host) {
      if (at instanceof Element) path.push(at);
      if (at === document) break;
    }
    return path;
  }
  const textOf = (node: Node) => node.textContent?.replace(/\s+/g, '') ?? '';
  const controlOf = (one: Element) => (one instanceof HTMLLabelElement ? one.control : one.matches(CONTROL) && one);
  const takesPointer = (one: Element) => getComputedStyle(one).pointerEvents !== 'none';
  const showsHand = (one: Element | null) => one !== null && getComputedStyle(one).cursor === 'pointer';

  learnRoots(this);
  const around = pathOf(this);
  const target = around[0] as HTMLInputElement;
  /** The target, or the button or link whose words or icon it is. */
  const holder = around.find(controlOf);
  const control = holder && controlOf(holder);

  /** A styled checkbox often has no label, and shares a small box with nothing but its decoration. */
  function faceOf(box: Element | null): Element[] {
    if (!box || !target.matches('input[type=checkbox], input[type=radio]')) return [];
    const { width, height } = box.getBoundingClientRect();
    const isFace = Math.max(width, height) <= LARGEST_FACE && box.querySelectorAll(CONTROL).length === 1;
    return isFace && textOf(box) === '' ? [box] : [];
  }
  /** As the link in a heading is. A press on the one is then a press on the other. */
  function isAllOfTarget(part: Element): boolean {
    const name = target.getAttribute('aria-label');
    const isField = part.matches('textarea, input:not([type=button], [type=submit], [type=reset], [type=image])');
    const others = [...target.querySelectorAll(`${CONTROL}, img[alt]:not([alt=""])`)];
    return (
      textOf(part) === textOf(target) &&
      others.every((other) => part.contains(other) || other.contains(part)) &&
      (!name || isField || name === (part.getAttribute('aria-label') ?? part.textContent?.trim()))
    );
  }
  const own = [target, ...(target.labels ?? []), ...faceOf(target.parentElement)];

  function relationByPath(path: Element[]): Relation {
    const depth = path.findIndex((one) => own.includes(one));
    if (depth < 0) {
      const [hit] = path;
      if (!hit || holder === target || path.find(controlOf) !== holder) return 'foreign';
      const isLetThrough = !takesPointer(target) && around.includes(hit);
      return isLetThrough || (holder && hit === holder) ? 'own' : 'foreign';
    }
    const parts = path.slice(0, depth).filter((one) => !(path[depth] === target && isAllOfTarget(one)));
    if (parts.some((one) => controlOf(one) && controlOf(one) !== control)) return 'nested';
    const isLively = (one: Element) =>
      listening.includes(one) || one.hasAttribute('tabindex') || (showsHand(one) && !showsHand(one.parentElement));
    return parts.some(isLively) ? 'lively' : 'own';
  }

  function relationOf(hit: Node): Relation {
    learnRoots(hit);
    // Chrome names the host for a text that is drawn in one of its slots.
    const slotted = rootOf(hit) && takesPointer(target) ? [...hit.childNodes] : [];
    const texts = slotted.filter((node) => node instanceof Text && textOf(node) !== '');
    const isOwnText = texts.length > 0 && texts.every((text) => relationByPath(pathOf(text)) === 'own');
    return isOwnText ? 'own' : relationByPath(pathOf(hit));
  }

  function deepest(from: Element | null, x: number, y: number): Element | null {
    const inner = from && rootOf(from)?.elementFromPoint(x, y);
    return inner && inner.getRootNode() === rootOf(from) ? deepest(inner, x, y) : from;
  }

  // An element has no box of its own when all that it holds floats, or is placed elsewhere.
  const { width, height } = target.getBoundingClientRect();
  const contents = this === target && width * height === 0 ? [...target.childNodes].slice(0, 4) : [];
  const surfaces = [this, ...own.slice(1), ...contents];
  (globalThis as World).aim = { surfaces, relationOf, deepest };
  return surfaces;
}

/** What lies under the pointer. A pseudo-element is no node, and names its element. */
type Hit = Node | { element: Element };

export function relationToAim(this: Hit): Relation {
  return (globalThis as World).aim?.relationOf(this instanceof Node ? this : this.element) ?? 'foreign';
}

/** Scrolls the target into view, and waits a while for it to stay there: a page may be scrolling, or a dialog sliding in. */
export async function comeToRest(block: ScrollLogicalPosition): Promise<void> {
  const elements = ((globalThis as World).aim?.surfaces ?? []).flatMap((node) =>
    node instanceof Element ? node : (node.parentElement ?? []),
  );
  const isDrawn = (one: Element) => {
    const { width, height, right } = one.getBoundingClientRect();
    return width > 1 && height > 1 && right + scrollX > 0;
  };
  const element = elements.find(isDrawn) ?? elements[0];
  const place = () => JSON.stringify(element?.getBoundingClientRect());
  const nextFrame = () =>
    new Promise((resolve) => {
      requestAnimationFrame(resolve);
      setTimeout(resolve, 100);
    });
  for (const until = performance.now() + 2000; performance.now() < until; ) {
    element?.scrollIntoView({ block, inline: block, behavior: 'instant' });
    const before = place();
    await nextFrame();
    await nextFrame();
    if (place() === before) return;
  }
}

/**
 * From now on, the frame hears nothing of a press or a release that misses the target. This check is made as the event
 * arrives, so nothing can move in between. In a frame that does not hold the target, each one misses.
 */
export function beginGuard(holdsTarget: boolean): void {
  const world = globalThis as World;
  const aim = holdsTarget ? world.aim : undefined;
  const landing: Landing = {};
  world.guard?.end.abort();
  world.guard = { landing, end: new AbortController() };
  function watch(event: Event): void {
    if (!event.isTrusted) return;
    const { clientX: x, clientY: y } = event as MouseEvent;
    const isOwn = (from: Element | null) => {
      const hit = aim?.deepest(from, x, y);
      return Boolean(hit && /own|lively/.test(aim?.relationOf(hit) ?? ''));
    };
    if (event.type === 'pointerdown') landing.press = isOwn(event.composedPath()[0] as Element);
    // An element that has captured the pointer gets the release wherever that is.
    if (event.type === 'pointerup') landing.release = landing.press === true && isOwn(document.elementFromPoint(x, y));
    if (landing.release ?? landing.press) return;
    event.preventDefault();
    event.stopImmediatePropagation();
  }
  for (const type of ['pointerdown', 'mousedown', 'pointerup', 'mouseup', 'click'])
    addEventListener(type, watch, { capture: true, signal: world.guard.end.signal });
}

/** Undefined in a document that has come since the guard began. */
export function readGuard(endsIt: boolean): Landing | undefined {
  const world = globalThis as World;
  const { guard } = world;
  if (endsIt) {
    guard?.end.abort();
    world.guard = undefined;
  }
  return guard?.landing;
}

/** Names an element that is in the way, as a snapshot would. No text is cut short, since half a secret would pass the filter. */
export function describeCover(this: Hit): { name: string; isOverlay: boolean } {
  const LONGEST = 200;
  const path: Element[] = [];
  const hit = this instanceof Node ? this : this.element;
  for (let at: Node | undefined = hit; at && at !== document; at = at.parentNode ?? (at as ShadowRoot).host)
    if (at instanceof Element && !at.localName.startsWith('::')) path.push(at);
  const isPlaced = (one: Element, how: RegExp) => how.test(getComputedStyle(one).position);
  const control = path.find((one) =>
    one.matches(
      'a[href], button, input, select, textarea, [role=button], [role=link], [role^=menuitem], [role=option]',
    ),
  );
  const named = control ?? path.find((one) => isPlaced(one, /fixed|sticky|absolute/)) ?? (path[0] as Element);
  const texts = document.createTreeWalker(named, NodeFilter.SHOW_TEXT, (node) =>
    node.textContent?.trim() && node.parentElement?.checkVisibility()
      ? NodeFilter.FILTER_ACCEPT
      : NodeFilter.FILTER_SKIP,
  );
  const caption = named.matches('input[type=submit], input[type=button]') ? named.getAttribute('value') : undefined;
  const words = (named.getAttribute('aria-label') ?? caption ?? texts.nextNode()?.textContent ?? '').trim();
  const role = named.getAttribute('role') ?? (named.localName === 'a' ? 'link' : named.localName);
  const isPage = named.matches('html, body');
  return {
    name:
      words && words.length <= LONGEST && !isPage
        ? `${role} ${JSON.stringify(words)}`
        : `a <${named.localName}> element`,
    isOverlay: path.some((one) => isPlaced(one, /fixed/) || one.matches('dialog, [role=dialog]')),
  };
}

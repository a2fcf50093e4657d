// Each function runs in the page, in our own script world. They tell what a press of the mouse would meet, and guard it.

/**
 * What an element under the pointer is to the target. It may be pressed if it is, from the best to the worst, its `own` (the
 * target, a label, or a part that is all of it), the holder of its first `words`, any other `part`, or a `lively` part that
 * shows signs of doing something by itself. Any part may: a listener on the document can tell it from the rest. It may not be
 * pressed if it is another control `nested` in the target, or something `foreign`.
 */
export type Relation = 'own' | 'words' | 'part' | 'lively' | 'nested' | 'foreign';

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
    /** The letters that the target shows, less the figures, which may be a timer's. */
    wording(): string;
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
  /** It has a name besides its text, as an icon has. A long text often has itself as its title. */
  const isNamed = (one: Element) =>
    ['title', 'aria-label'].some(
      (name) => ![undefined, '', textOf(one)].includes(one.getAttribute(name)?.replace(/\s+/g, '')),
    );
  const isLively = (one: Element) =>
    listening.includes(one) ||
    one.hasAttribute('tabindex') ||
    isNamed(one) ||
    (showsHand(one) && !showsHand(one.parentElement));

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
  /** One that is put out of sight, by itself or in a wrapper, is often drawn by the small, blank element beside it. */
  function skinOf(input: Element): Element[] {
    if (!input.matches('input[type=checkbox], input[type=radio]')) return [];
    const wrapped = input.parentElement?.childElementCount === 1 ? input.parentElement : input;
    const skin = wrapped.nextElementSibling ?? wrapped.previousElementSibling;
    const isUnseen = (one: Element) => {
      const { width, height, right } = one.getBoundingClientRect();
      const { opacity, clip } = getComputedStyle(one);
      return Math.min(width, height) <= 1 || right + scrollX <= 0 || opacity === '0' || clip !== 'auto';
    };
    if (!skin || ![input, wrapped].some(isUnseen) || isNamed(skin) || textOf(skin) !== '') return [];
    const { width, height } = skin.getBoundingClientRect();
    const isAlone = skin.parentElement?.querySelectorAll(CONTROL).length === 1 && !controlOf(skin);
    return isAlone && Math.max(width, height) <= LARGEST_FACE ? [skin] : [];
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
  const own = [target, ...(target.labels ?? []), ...faceOf(target.parentElement), ...skinOf(target)];
  const isPlain = (one: Element) =>
    !controlOf(one) && !isLively(one) && !one.matches('i, svg, [aria-hidden=true]') && one.checkVisibility();
  const firstWords = document
    .createTreeWalker(target, NodeFilter.SHOW_ELEMENT | NodeFilter.SHOW_TEXT, (node) => {
      if (node instanceof Element) return isPlain(node) ? NodeFilter.FILTER_SKIP : NodeFilter.FILTER_REJECT;
      return /[\p{L}\d]{2}/u.test(textOf(node)) ? NodeFilter.FILTER_ACCEPT : NodeFilter.FILTER_SKIP;
    })
    .nextNode();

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
    if (parts.some(isLively)) return 'lively';
    if (parts.length === 0) return 'own';
    return path[0] === firstWords?.parentElement ? 'words' : 'part';
  }

  function relationOf(hit: Node): Relation {
    learnRoots(hit);
    // Chrome names the host for a text that is drawn in one of its slots.
    const slotted = rootOf(hit) && takesPointer(target) ? [...hit.childNodes] : [];
    const texts = slotted.filter((node) => node instanceof Text && textOf(node) !== '');
    const isOwnText = texts.length > 0 && texts.every((text) => /own|words|part/.test(relationByPath(pathOf(text))));
    return isOwnText ? 'own' : relationByPath(pathOf(hit));
  }

  function deepest(from: Element | null, x: number, y: number): Element | null {
    const inner = from && rootOf(from)?.elementFromPoint(x, y);
    return inner && inner.getRootNode() === rootOf(from) ? deepest(inner, x, y) : from;
  }

  // An element has no box of its own when all that it holds floats, or is placed elsewhere.
  const { width, height } = target.getBoundingClientRect();
  const contents = this === target && width * height === 0 ? [...target.childNodes].slice(0, 4) : [];
  const map = target instanceof HTMLAreaElement ? target.closest('map') : null;
  const images = [...(map ? (map.getRootNode() as Document).querySelectorAll('img') : [])].filter(
    ({ useMap }) => useMap.length > 1 && [map?.name, map?.id].includes(useMap.slice(1)),
  );
  const surfaces = map
    ? images
    : [this, ...own.slice(1), ...contents, ...(this === target && firstWords ? [firstWords] : [])];
  const wording = () => `${target.getAttribute('aria-label')}${target.textContent}`.replace(/\P{L}/gu, '');
  (globalThis as World).aim = { surfaces, relationOf, wording, deepest };
  return surfaces;
}

/** What lies under the pointer. A pseudo-element is no node, and names its element. */
export type Hit = Node | { element: Element };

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
 * From now on, the frame hears nothing of a press or a release that misses the target, or of a press once the target
 * has been reworded. This check is made as the event arrives, so nothing can move in between. In a frame that
 * does not hold the target, each one misses.
 */
export function beginGuard(holdsTarget: boolean): void {
  const world = globalThis as World;
  const aim = holdsTarget ? world.aim : undefined;
  const landing: Landing = {};
  const wording = aim?.wording();
  world.guard?.end.abort();
  world.guard = { landing, end: new AbortController() };
  function watch(event: Event): void {
    if (!event.isTrusted) return;
    const { clientX: x, clientY: y } = event as MouseEvent;
    const isOwn = (from: Element | null) => {
      const hit = aim?.deepest(from, x, y);
      return Boolean(hit && !/nested|foreign/.test(aim?.relationOf(hit) ?? 'foreign'));
    };
    if (event.type === 'pointerdown')
      landing.press = isOwn(event.composedPath()[0] as Element) && aim?.wording() === wording;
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

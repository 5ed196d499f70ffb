// Runs within a previewed page, and turns the marks that src/render/state/marks.rs put around its texts into things to click.

const MARK = /(\u2063[\u2061\u2062]+\u2063|\u2064)/g;
const OWN = /** @type {HTMLElement} */ (document.getElementById("overstory-preview"));
/** For each mark's number, the path of its editor. @type {string[]} */
const editors = JSON.parse(OWN.dataset.editors ?? "[]");
const tell = (/** @type {object} */ message) => parent.postMessage(message, "*");

/** @param {string} mark */
const editorOf = (mark) => editors[parseInt(mark.slice(1, -1).replaceAll("\u2061", "0").replaceAll("\u2062", "1"), 2)];

/** A text with markup in it begins in one node and ends in another, and may hold other texts. */
function wrapTexts() {
  const walker = document.createTreeWalker(document.documentElement, NodeFilter.SHOW_TEXT);
  const nodes = [];
  while (walker.nextNode()) nodes.push(/** @type {Text} */ (walker.currentNode));
  /** @type {(string | undefined)[]} */
  const open = [];
  for (const node of nodes.filter((node) => node.parentElement !== OWN)) {
    const canWrap = !node.parentElement?.closest("head, script, style, textarea, select, svg");
    const pieces = node.data.split(MARK).flatMap((piece, index) => {
      if (index % 2) {
        if (piece === "\u2064") open.pop();
        else open.push(editorOf(piece));
        return [];
      }
      const editor = open.at(-1);
      if (!editor || !canWrap || !piece.trim()) return [/** @type {string | HTMLElement} */ (piece)];
      // Not a span, which the site's own styles might select.
      const text = Object.assign(document.createElement("overstory-text"), { textContent: piece });
      text.dataset.editor = editor;
      if (!node.parentElement?.closest("a, button, summary")) Object.assign(text, { tabIndex: 0, role: "button" });
      return [text];
    });
    node.replaceWith(...pieces);
  }
}

function cleanAttributes() {
  for (const element of document.querySelectorAll("*")) {
    for (const attribute of element.attributes) {
      if (attribute.value.search(MARK) >= 0) attribute.value = attribute.value.replace(MARK, "");
    }
  }
}

/** @param {Event} event */
function choose(event) {
  const target = /** @type {Element} */ (event.target);
  const control = target.closest("a, button");
  const text = target.closest("overstory-text") ?? control?.querySelector("overstory-text");
  if (control) event.preventDefault();
  if (text instanceof HTMLElement) {
    event.preventDefault();
    tell({ editor: text.dataset.editor });
  } else if (control instanceof HTMLAnchorElement && control.origin === new URL(document.baseURI).origin) {
    tell({ path: control.pathname + control.search });
  }
}

wrapTexts();
cleanAttributes();
document.head.append(
  Object.assign(document.createElement("style"), {
    textContent: `overstory-text { cursor: pointer; border-radius: 2px; }
      overstory-text:is(:hover, :focus-visible) { outline: 2px solid #17a06e; outline-offset: 2px; background: #17a06e22; }`,
  }),
);
addEventListener("click", choose, true);
addEventListener("keydown", (event) => {
  if (["Enter", " "].includes(event.key) && /** @type {Element} */ (event.target).matches("overstory-text")) choose(event);
});

// The page is loaded again after each edit, and must stay where it was.
addEventListener("scroll", () => tell({ scrolled: scrollY }));
addEventListener("message", ({ source, data }) => source === parent && scrollTo({ top: data.scrolled, behavior: "instant" }));
addEventListener("load", () => tell({ ready: true }));

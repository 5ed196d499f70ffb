// Reloads the page when the site is no longer the version that it was rendered from.

const renderedFrom = new URL(import.meta.url).search.slice(1);

/** @type {EventSource | undefined} */
let versions;

/**
 * A browser allows few connections to one host, so a hidden tab gives its own up.
 * @returns {void}
 */
function listen() {
  versions?.close();
  if (document.hidden) return;
  versions = new EventSource("/_/reload");
  versions.addEventListener("message", (event) => {
    if (event.data !== renderedFrom) location.reload();
  });
}

document.addEventListener("visibilitychange", listen);
listen();

// Sends the site's forms without a page load. They work the same without it.

/** @typedef {{message?: string, errors?: Record<string, string>, location?: string | null}} Answer */

/**
 * A field may be named `action` or `id`, and would hide the form's property of that name.
 * @type {(form: HTMLFormElement, name: string) => string}
 */
const attribute = (form, name) => form.getAttribute(name) ?? "";

/** @type {(form: HTMLFormElement, answer: Answer, isSent: boolean) => void} */
function show(form, { message = "", errors = {} }, isSent) {
  for (const control of form.querySelectorAll("[name][id]")) {
    const [error, place] = [errors[control.getAttribute("name") ?? ""], document.getElementById(`${control.id}-error`)];
    control.ariaInvalid = error ? "true" : null;
    if (place) place.textContent = error ?? "";
  }
  // These are live regions, so a screen reader says what is put in them.
  const [sent, refused] = ["sent", "error"].map((kind) => document.getElementById(`${attribute(form, "id")}--${kind}`));
  if (sent) sent.textContent = isSent ? message : "";
  if (refused) refused.textContent = isSent ? "" : message;
  const next = form.querySelector("[aria-invalid]") ?? (isSent ? sent : refused);
  if (next instanceof HTMLElement) next.focus();
}

/** @type {(form: HTMLFormElement) => Promise<void>} */
async function send(form) {
  const response = await fetch(attribute(form, "action"), { method: "POST", body: new FormData(form), headers: { Accept: "application/json" } });
  /** @type {Answer} */
  const answer = await response.json();
  if (response.ok && answer.location) return location.assign(answer.location);
  if (response.ok) HTMLFormElement.prototype.reset.call(form);
  show(form, answer, response.ok);
}

for (const form of document.querySelectorAll("form")) {
  if (!attribute(form, "action").startsWith("/_/forms/")) continue;
  // The server's messages are in the page's language, and the browser's may not be.
  form.noValidate = true;
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = "true";
    send(form)
      .catch(() => show(form, { message: attribute(form, "data-unreachable") }, false))
      .finally(() => (form.ariaBusy = null));
  });
}

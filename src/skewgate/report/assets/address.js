// The view lives in the address, as #section?key=value. Controls and pictures are both set from it,
// so they agree after Back, after a reload, and in a link that is sent to a colleague.

const followers = [];
const NO_NODE = { node: "", contrast: "", feature: "", of: "", across: "", up: "", patients: "" };

function parseAddress(hash) {
  const [, section, query] = hash.match(/^#?([^?]*)\??(.*)$/s);
  return { section, view: Object.fromEntries(new URLSearchParams(query)) };
}

// A preview in a frame, as in a notebook or a mail program, may not change its address.
let refusedAddress = null;
const currentAddress = () => refusedAddress ?? location.hash;
const currentView = () => parseAddress(currentAddress()).view;

function record(address, step) {
  try {
    history[step]("seen", "", address);
    refusedAddress = null;
  } catch {
    refusedAddress = address;
  }
}

/** A link to a section. Keys with no value are left out. */
function addressOf(section, view = {}) {
  const query = `${new URLSearchParams(Object.entries(view).filter(([, value]) => value))}`;
  return `#${section}${query && "?"}${query}`;
}

/** Call `show(view)` now, and whenever one of these keys changes. */
function follow(keys, show) {
  let shown;
  const update = () => {
    const view = currentView();
    const wanted = JSON.stringify(keys.map((key) => view[key]));
    if (wanted === shown) return;
    shown = wanted;
    show(view);
  };
  followers.push(update);
  update();
}

function showAddress() {
  for (const update of followers) update();
}

/** Change some keys of the view, as a step of the browser's history, or as part of the last one. */
function navigate(changes, section = parseAddress(currentAddress()).section, step = "pushState") {
  const address = addressOf(section, { ...currentView(), ...changes });
  if (address !== currentAddress()) record(address, step);
  showAddress();
}

/** Go where a link points, and keep the rest of the view. A node opens over the page, which stays put. */
function go(address) {
  const { section, view } = parseAddress(address);
  navigate({ ...NO_NODE, ...(view.sample && { picked: "", populations: "" }), ...view }, section);
  if (!view.node) byId(section)?.scrollIntoView();
}

/** Keep a menu or a checkbox in the address, under its id. A menu's value there is its option's text. */
function keepInAddress(control) {
  const isBox = control.type === "checkbox";
  const read = () => (isBox ? (control.checked ? "yes" : "no") : control.selectedOptions[0]?.text);
  const usual = read();
  control.autocomplete = "off";
  control.addEventListener("change", () =>
    navigate({ [control.id]: read() === usual ? "" : read() }, control.closest("section")?.id),
  );
  follow([control.id], (view) => {
    const place = (text) => [...control.options].findIndex((option) => option.text === text);
    const wanted = view[control.id] ?? usual;
    if (isBox) control.checked = wanted === "yes";
    else control.selectedIndex = place(wanted) < 0 ? place(usual) : place(wanted);
  });
}

/** An address that was pasted, or sent, leads to its section. The browser knows where any other was left. */
function arrive() {
  refusedAddress = null;
  showAddress();
  if (history.state) return;
  if (location.hash) record(location.hash, "replaceState");
  byId(parseAddress(location.hash).section)?.scrollIntoView();
}

/** A list within one key of the address. */
const listIn = (text) => (text ? text.split("|") : []);
const asListed = (name) => name.replaceAll("|", "¦");
const toggledIn = (text, item) => {
  const others = listIn(text).filter((each) => each !== item);
  return (others.length < listIn(text).length ? others : [...others, item]).join("|");
};

addEventListener("popstate", arrive);
// A browser may put old values back into the controls of a page that it returns to.
for (const control of document.querySelectorAll("select, input")) control.autocomplete = "off";
document.addEventListener("click", (event) => {
  const address = event.target.closest("a")?.getAttribute("href");
  if (!address?.startsWith("#") || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  go(address);
});
addEventListener("DOMContentLoaded", arrive);

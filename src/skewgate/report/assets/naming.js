// Names typed beside the tree, and the `cell_types:` block that they make.

const NAMES_KEY = `skewgate names ${location.pathname} ${ATLAS.checksum}`;
const NAMEABLE = NODES.filter(({ kind, id }) => kind !== "subset" && id !== "unassigned");
const GIVEN_RULES = new Map(ATLAS.givenNames.filter(([, meant]) => !Array.isArray(meant)));

/** The name that the study file gives a node, by its id or, for a type, by a rule or a gate. */
function givenName(node) {
  const listed = ATLAS.givenNames.find(([, meant]) => Array.isArray(meant) && meant.includes(node.id));
  const ofType = cellTypeOf(node)?.name;
  return listed?.[0] ?? (ofType && ofType !== node.id ? ofType : "");
}

const chosenName = (node) => node.typed ?? givenName(node);
const isReserved = (name) => /^(L[1-9]\d*|T[1-9]\d*(\.[12])*)$/i.test(name) || name === "unassigned";

/** Quoted, unless no reader of YAML could take it for anything but this text. */
function asYaml(text) {
  const plain = /^[A-Za-z][\w +/-]*$/.test(text) && !/^(y|n|yes|no|on|off|true|false|null)$/i.test(text);
  const escape = (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return plain ? text : JSON.stringify(text).replace(/[\x7f-\x9f\u2028\u2029\ufffe\uffff]/g, escape);
}

function namesBlock() {
  const lists = new Map();
  for (const node of NAMEABLE) {
    const name = chosenName(node);
    if (name && !isReserved(name)) lists.set(name, [...(lists.get(name) ?? []), node]);
  }
  // A rule follows the cells when the tree is grown again, so it stays while it means the same types.
  // Once a type's name is cleared, any rule might claim that type.
  const isCleared = TYPES.some((type) => givenName(type) && !chosenName(type));
  const isReplaced = (name) => !lists.has(name) && TYPES.some((type) => givenName(type) === name);
  const holds = ([name]) =>
    !isCleared && !isReplaced(name) && (lists.get(name) ?? []).every((node) => givenName(node) === name);
  const meanings = new Map([...lists].map(([name, nodes]) => [name, `[${nodes.map(({ id }) => id).join(", ")}]`]));
  for (const [name, rule] of [...GIVEN_RULES].filter(holds)) meanings.set(name, asYaml(rule));
  const lines = [...meanings].map(([name, meant]) => `  ${asYaml(name)}: ${meant}\n`);
  return lines.length ? `cell_types:\n${lines.join("")}` : "";
}

function showNames() {
  const reserved = NAMEABLE.map(chosenName).filter((name) => isReserved(name));
  byId("names-block").textContent = namesBlock() || "cell_types: {}";
  byId("names-problem").textContent = reserved
    .map((name) => `${name} is a name that the tree gives. Choose another.`)
    .join(" ");
  byId("names-problem").hidden = !reserved.length;
  byId("names").hidden =
    NAMEABLE.every((node) => chosenName(node) === givenName(node)) && !(byId("naming").checked && namesBlock());
  byId("copy-names").textContent = "Copy";
}

/** Typed names outlast a reload and a visit to another page, unless the browser keeps nothing for a file. */
function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

const nameBoxOf = remembered((node) => {
  const input = Object.assign(element("input"), {
    value: chosenName(node),
    placeholder: node.namedBy === "reference" ? node.name : "name",
    autocomplete: "off",
  });
  input.setAttribute("aria-label", `Name of ${node.id}`);
  // All is redrawn as the letters come. Were it left until the box is left, the click that leaves it would hit nothing.
  input.oninput = () => {
    node.typed = input.value.trim();
    input.setCustomValidity(isReserved(node.typed) ? "Choose another name." : "");
    const typed = NAMEABLE.filter((each) => each.typed !== undefined).map((each) => [each.id, each.typed]);
    withStorage((storage) => storage.setItem(NAMES_KEY, JSON.stringify(typed)));
    for (const draw of namers) draw();
  };
  return input;
});

/** A box beside each of these rows. Boxes that stay are only moved, so that typing goes on. */
function showNameBoxes(rows) {
  const holder = byId("name-boxes");
  const named = rows.filter(({ node }) => NAMEABLE.includes(node));
  const boxes = named.map(({ node }) => nameBoxOf(node));
  named.forEach(({ top }, at) => (boxes[at].style.top = `${top}px`));
  if (boxes.length !== holder.children.length || boxes.some((input, at) => input !== holder.children[at]))
    holder.replaceChildren(...boxes);
  holder.hidden = !rows.length;
  showNames();
}

byId("copy-names").onclick = async ({ target }) => {
  getSelection().selectAllChildren(byId("names-block"));
  try {
    await navigator.clipboard.writeText(byId("names-block").textContent);
    target.textContent = "Copied";
  } catch {
    target.textContent = "Selected: press Ctrl-C or ⌘C";
  }
};

for (const [id, name] of withStorage((storage) => JSON.parse(storage.getItem(NAMES_KEY))) ?? []) {
  const node = NAMEABLE.find((each) => each.id === id);
  if (node) node.typed = name;
}

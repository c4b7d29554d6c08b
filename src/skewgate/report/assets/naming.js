// Names typed beside the heatmap, and the `cell_types:` block that they make.

const givenName = ({ name, ids }) => (ids.includes(name) || !ids.length ? "" : name);
const chosenName = (type) => type.typed ?? givenName(type);
const isReserved = (name) => /^T[1-9]\d*$/i.test(name) || name === "unassigned";

/** Quoted, unless no reader of YAML could take it for anything but this text. */
function asYaml(text) {
  const plain = /^[A-Za-z][\w +/-]*$/.test(text) && !/^(y|n|yes|no|on|off|true|false|null)$/i.test(text);
  const escape = (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return plain ? text : JSON.stringify(text).replace(/[\x7f-\x9f\u2028\u2029\ufffe\uffff]/g, escape);
}

function namesBlock() {
  const lists = new Map();
  for (const type of TYPES) {
    const name = chosenName(type);
    if (name && !isReserved(name)) lists.set(name, [...(lists.get(name) ?? []), type]);
  }
  // A rule follows the cells when the atlas is rebuilt, so it stays while it means the same types.
  // Once a name is cleared, any rule might claim that type.
  const cleared = TYPES.some((type) => givenName(type) && !chosenName(type));
  const rules = new Map(cleared ? [] : ATLAS.rules);
  const lines = [...lists].map(([name, types]) => {
    const ruled = rules.has(name) && types.every((type) => type.name === name);
    return `  ${asYaml(name)}: ${ruled ? asYaml(rules.get(name)) : `[${types.flatMap(({ ids }) => ids).join(", ")}]`}\n`;
  });
  for (const [name, ids] of ATLAS.otherNodes)
    if (!lists.has(name)) lines.push(`  ${asYaml(name)}: [${ids.join(", ")}]\n`);
  return lines.length ? `cell_types:\n${lines.join("")}` : "";
}

function showNames() {
  const reserved = TYPES.map(chosenName).filter(isReserved);
  byId("names-block").textContent = namesBlock();
  byId("names-problem").textContent = reserved
    .map((name) => `${name} is a name that the atlas gives. Choose another.`)
    .join(" ");
  byId("names-problem").hidden = !reserved.length;
  byId("naming").hidden = !namesBlock() && !reserved.length;
  byId("copy-names").textContent = "Copy";
}

/** Types that share a typed name are not merged until the next run, so each keeps its id here. */
function showTypedNames() {
  for (const label of document.querySelectorAll("[data-type]")) {
    const { name, typed } = TYPES[label.dataset.type];
    label.textContent = typed && typed !== name ? `${typed} (${name})` : name;
  }
  for (const draw of [drawHeatmap, drawCellMaps, drawBars, drawBoxes]) draw();
  if (byId("state-grid")) drawStateGrid();
}

for (const type of ATLAS.order.map((at) => TYPES[at])) {
  const input = Object.assign(element("input"), {
    value: givenName(type),
    placeholder: "name",
    disabled: !type.ids.length,
  });
  input.setAttribute("aria-label", `Name of ${type.name}`);
  input.oninput = () => {
    type.typed = input.value.trim();
    input.setCustomValidity(isReserved(type.typed) ? "Choose another name." : "");
    showNames();
  };
  input.onchange = showTypedNames;
  byId("type-names").append(input);
}
byId("copy-names").onclick = async ({ target }) => {
  getSelection().selectAllChildren(byId("names-block"));
  try {
    await navigator.clipboard.writeText(namesBlock());
    target.textContent = "Copied";
  } catch {
    target.textContent = "Selected: press Ctrl-C or ⌘C";
  }
};
showNames();

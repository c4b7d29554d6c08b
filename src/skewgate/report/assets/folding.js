// Which rows of the tree are on show: how far it is unfolded, and what is searched for.

const NOTABLE_TYPE = 1; // percent of all cells, above which a nameless type is shown at first
const FIRST_LEADS = 5;

const isRow = (node) => !node.searched || Boolean(leadOf(node));
const isNotable = (node) =>
  Boolean(node.name) ||
  node.tests.some(({ lead }) => lead && lead <= FIRST_LEADS) ||
  (node.kind === "type" && meanShare(node, ROOT) > NOTABLE_TYPE);
const UNFOLDINGS = {
  "the main nodes": isNotable,
  "every lead": (node) => isNotable(node) || Boolean(leadOf(node)),
  "every type": (node) => isNotable(node) || node.kind === "type",
  "every node": isRow,
};

/** The subsets first, since they lie across the nodes below. */
const rowsBelow = (node) => node.children.filter(isRow).sort((a, b) => (b.kind === "subset") - (a.kind === "subset"));
const allBelow = (node) => node.children.flatMap((child) => [child, ...allBelow(child)]);

const plainly = (text) => text.toLowerCase().replaceAll("−", "-");

/** Each word must begin one of the node's. CD4 does not find CD45, nor T1 T12, nor T TIM3. */
function matches(node, search) {
  const text = ` ${plainly([node.id, nameOf(node), ...node.aliases, node.description].join(" "))} `;
  const escaped = (word) => word.replace(/[^\p{L}\p{N}]/gu, (sign) => `\\u{${sign.codePointAt(0).toString(16)}}`);
  const end = (word) => (word.length === 1 ? "(?![\\p{L}\\p{N}])" : /\d$/.test(word) ? "(?!\\d)" : "");
  return plainly(search)
    .split(/\s+/)
    .every((word) => new RegExp(`[ (+]${escaped(word)}${end(word)}`, "u").test(text));
}

/** A row's node hangs from the one `above`. The address lists the nodes that were folded or unfolded by hand. */
function visibleRows(view) {
  const search = view.search?.trim();
  const wanted = NODES.filter(search ? (node) => matches(node, search) : (UNFOLDINGS[view.unfold] ?? isNotable));
  const [found, around] = [new Set(wanted), new Set(wanted.flatMap((node) => pathTo(node.parent)))];
  const toggled = new Set(listIn(view.folds));
  const isPassed = (node) => isMinor(node) && !found.has(node);
  const skipping = (nodes, choose) =>
    nodes.flatMap((node) => (isPassed(node) ? skipping(choose(node), choose) : [node]));
  const leading = (node) => node.children.filter((child) => found.has(child) || around.has(child));
  const rowsFrom = (node, depth, above) => {
    const choose = search && leading(node).length ? leading : rowsBelow;
    const below = skipping(choose(node), choose);
    const isOpen =
      below.length > 0 && (around.has(node) || (node === ROOT && !search)) !== toggled.has(asListed(node.id));
    const row = { node, above, depth, folds: below.length > 0, isOpen, isFound: !search || found.has(node) };
    return [row, ...(isOpen ? below.flatMap((child) => rowsFrom(child, depth + 1, node)) : [])];
  };
  return { rows: rowsFrom(ROOT, 0), found: search ? found.size : null };
}

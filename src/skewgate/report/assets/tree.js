// The gating tree: a row for each node, with its name, its shares and the heatmap's squares.

const TREE = { row: 22, line: 15, indent: 13, twisty: 16, ofParent: 74, shares: 128, gap: 10, nameBox: 150 };
const LINK_BLUE = "#0a5f96";
const QUESTIONS = ATLAS.tests.questions.filter((question) => TESTS.some((test) => test.question === question));
const SQUARE_KEY =
  "● is a clear finding, ○ a significant one with a caveat, a pale square is not significant, and – had too few cells.";

const questionLabel = (question) => `${contrastOf(question).name}: ${questionName(question)}`;

/** What a folded row hides. */
function foundBelow(node, question) {
  const tests = allBelow(node)
    .filter(isRow)
    .flatMap((each) => each.tests);
  const leads = tests.filter(({ lead }) => lead).length;
  const clear = tests.filter((test) => test.clear && test.question === question).length;
  const found = [leads && plural(leads, "lead"), clear && `${clear} ●`].filter(Boolean);
  return found.length ? `${found.join(", ")} below` : "";
}

/** The widths of the names and of a square, and where each column lies. */
function layColumns(groups, rows, room) {
  const count = sum(groups.map(({ columns }) => columns.length));
  const fixed = TREE.shares + TREE.gap * groups.length + 2;
  const needed = largest(rows.map((row) => labelStart(row) + sum(row.words.map(widthOfWords)))) + 4;
  // On a phone the share of the parent must end within the screen: half of 84 would read as 8.
  const beforeShare = room - TREE.ofParent - 4;
  const deepest = largest(rows.map(labelStart)) + Math.min(170, room / 4);
  const names = Math.max(
    Math.min(needed, Math.max(room - fixed - 14 * count, Math.min(360, beforeShare))),
    deepest,
  );
  const square = within((room - fixed - names) / count, 12.5, 34);
  let x = names + TREE.shares;
  for (const group of groups) {
    group.x = x += TREE.gap;
    for (const column of group.columns) {
      Object.assign(column, { x, width: square });
      x += square;
    }
  }
  return { names, width: Math.max(Math.floor(x + 1), 560) };
}

const labelStart = ({ depth, node }) => TREE.indent * depth + TREE.twisty + (node.kind === "type" ? 15 : 0);

/** A row's name in bold, then its id and markers, then what was found in it. Each is [text, look]. */
function wordsOf({ node, above, folds, isOpen }, question) {
  const [name, terms] = [nameOf(node), newTerms(node, above)];
  const id = node.rule.length || (name && node.kind === "subset") ? "" : node.id;
  const known = plainly(name).includes(plainly(terms));
  return [
    [name, { bold: true, colour: INK }],
    [id, {}],
    [known ? "" : terms, name ? {} : { colour: INK }],
    [leadOf(node) && "lead", { bold: true, colour: NODE_CELLS }],
    [folds && !isOpen && foundBelow(node, question), { colour: LINK_BLUE }],
  ].filter(([text]) => text);
}

const widthOfWords = ([text, { bold }]) => widthOf(text, bold) + 7;

/** Nothing is cut short: what does not fit goes on a further line. */
function layWords(words, room) {
  let [x, line] = [0, 0];
  const pieces = words.flatMap(([text, look]) => {
    const fits = (piece) => x + widthOf(piece, look.bold) <= room;
    const splits = look.colour !== LINK_BLUE && fits(text.split(" ")[0]);
    if (x && !fits(text) && !splits) [x, line] = [0, line + 1];
    const [start] = wrapped(text, room - x, look.bold);
    // A marker that the next line can hold is not broken to fill this one.
    const first = start === text ? text : start.slice(0, start.lastIndexOf(" ") + 1) || start;
    const rest = text.slice(first.length);
    return [first, ...(rest ? wrapped(rest, room, look.bold) : [])].map((piece, at) => {
      if (at) [x, line] = [0, line + 1];
      const left = x;
      x += widthOfWords([piece, look]);
      return { text: piece, look, x: left, line };
    });
  });
  return { pieces, height: TREE.row + TREE.line * line };
}

function layRows(rows, names, top) {
  for (const row of rows) {
    Object.assign(row, layWords(row.words, names - labelStart(row) - 4), { top });
    top += row.height;
  }
  return top;
}

function drawTreeHead(svg, groups, names, height) {
  const head = { svg: mark(svg, "g", { "aria-hidden": true }) };
  write(head, "Mean % of", names + TREE.shares / 2 + 8, height - 26);
  write(head, "parent", names + TREE.ofParent, height - 10, { align: "right" });
  write(head, "all", names + TREE.shares, height - 10, { align: "right" });
  for (const { title, columns, x, isTest } of groups) {
    const width = sum(columns.map((column) => column.width)) - 1;
    write(head, title, x + width / 2, 7, { size: 11, most: width + 2 * TREE.gap });
    stroke(
      head,
      [
        [x, 16],
        [x + width, 16],
      ],
      isTest ? LINK_BLUE : RULE,
    );
    for (const column of columns)
      write(head, column.name, column.x + column.width / 2 - 0.5, height - 5, {
        align: "left",
        upright: true,
        colour: INK,
        size: 11.5,
        most: height - 23,
      });
  }
  return head.svg;
}

function drawBranches(svg, rows) {
  const byNode = new Map(rows.map((row) => [row.node, row]));
  const joint = ({ depth, top }) => [TREE.indent * depth + 6.5, top + TREE.row / 2];
  for (const row of rows.slice(1)) {
    const [[x, from], [to, y]] = [joint(byNode.get(row.above)), joint(row)];
    const dashes = row.node.kind === "subset" ? { "stroke-dasharray": 2 } : {};
    stroke(
      { svg },
      [
        [x, from + 6],
        [x, y],
      ],
      RULE,
      1,
      { "pointer-events": "none" },
    );
    stroke(
      { svg },
      [
        [x, y],
        [to + (row.folds ? -5 : 6), y],
      ],
      row.node.kind === "subset" ? QUIET : RULE,
      1,
      { ...dashes, "pointer-events": "none" },
    );
  }
}

function drawTreeRow(svg, row, { names, width }, groups, question) {
  const { node, top, height, depth, folds, isOpen } = row;
  const about = {
    role: "row",
    "aria-level": depth + 1,
    "aria-label": inFull(node),
    ...(folds && { "aria-expanded": isOpen }),
  };
  const address = nodeAddress(node, { contrast: question && contrastOf(question).name });
  const group = { svg: mark(svg, "g", { ...about, tabindex: -1, "data-key": node.id, "data-address": address }) };
  const [x, y] = [TREE.indent * depth + 6.5, top + TREE.row / 2];
  box(group, 0, top, width, height - 1, "white", { class: "band", "fill-opacity": 0 });
  if (folds) {
    const twisty = { svg: mark(group.svg, "g", { class: "twisty" }) };
    box(twisty, x - 14, top, 23, height, "white", { "fill-opacity": 0 });
    mark(twisty.svg, "path", {
      d: `M${x} ${y}${isOpen ? "m-4.5 -2.5h9l-4.5 6" : "m-2.5 -4.5v9l6 -4.5"}z`,
      fill: QUIET,
    });
  }
  if (node.kind === "type")
    box(group, labelStart(row) - 15, y - 5, 10, 10, typeColour(node), { rx: 5, class: "colour" });
  const label = { svg: mark(group.svg, "g", { role: "gridcell", class: "label", opacity: row.isFound ? 1 : 0.5 }) };
  for (const piece of row.pieces)
    write(label, piece.text, labelStart(row) + piece.x, y + TREE.line * piece.line, { align: "left", ...piece.look });
  mark(label.svg, "title", {}, `${node.id}: ${node.description}`);
  const ofParent = meanShare(node);
  if (node.parent) {
    box(group, names + 2, y - 8, 0.76 * (ofParent || 0), 16, "#dcebf5");
    const share = { svg: mark(group.svg, "g", { class: "of-parent" }) };
    write(share, inPercent(ofParent), names + TREE.ofParent, y, { align: "right", colour: INK });
    mark(share.svg, "title", {}, featureName(node, 0));
  }
  write(group, inPercent(meanShare(node, ROOT)), names + TREE.shares, y, { align: "right" });
  drawSquares(group, node, groups, question, top, height);
}

function drawTree() {
  const [holder, view] = [byId("tree-holder"), currentView()];
  const question = QUESTIONS[byId("effect").selectedIndex];
  const { rows, found } = visibleRows(view);
  for (const row of rows) row.words = wordsOf(row, question);
  const groups = heatColumns(question, byId("states").value === "levels");
  const isNaming = byId("naming").checked;
  const layout = layColumns(groups, rows, byId("tree").clientWidth - isNaming * TREE.nameBox);
  const head =
    Math.min(largest(groups.flatMap(({ columns }) => columns.map(({ name }) => widthOf(name, false, 11.5)))), 130) + 26;
  const bottom = layRows(rows, layout.names, Math.max(head, 50));
  keepingFocus(holder, () => {
    const { svg } = openFigure(holder, bottom + 28 + 18 * groups.filter(({ isTest }) => isTest).length, layout.width);
    svg.setAttribute("role", "treegrid");
    svg.setAttribute("aria-label", "The gating tree");
    const copy = openFigure(byId("tree-head"), rows[0].top, layout.width);
    box(copy, 0, 0, layout.width, rows[0].top, "white");
    copy.svg.append(drawTreeHead(svg, groups, layout.names, rows[0].top).cloneNode(true));
    for (const row of rows) drawTreeRow(svg, row, layout, groups, question);
    drawBranches(svg, rows);
    drawHeatKeys(svg, groups, question, bottom + 18);
    svg.querySelector("[role=row]").tabIndex = 0;
  });
  byId("tree-head").style.marginBottom = `${-rows[0].top}px`;
  byId("tree-found").textContent = found === null ? "" : `${found ? plural(found, "node") : "Nothing"} found`;
  showNameBoxes(isNaming ? rows : []);
  const squares = question && `${layoutLine(contrastOf(question))}; ${questionName(question)}. ${SQUARE_KEY}`;
  byId("square-key").textContent = squares ? `${squares} Click one for its test.` : "";
  const notes = [
    squares,
    `Shares are means of ${plural(STUDY.samples.length, "sample")}. ${view.unfold === "every node" ? "" : byId("passed-over").textContent}`,
  ];
  caption(holder, `The gating tree${found === null ? "" : `, searched for “${view.search}”`}`, notes);
}

const toggleRow = (row) => navigate({ folds: toggledIn(currentView().folds, asListed(row.dataset.key)) }, "tree");

function clickInTree({ target }) {
  if (target.closest(".twisty")) toggleRow(target.closest("[role=row]"));
  else if (target.closest("[data-address]")) go(target.closest("[data-address]").dataset.address);
}

/** The keys of a tree grid: up and down by rows, right to unfold and then into the squares, left back. */
function keyInTree(event) {
  const row = event.target.closest("[role=row]");
  if (!row || event.altKey || event.ctrlKey || event.metaKey) return;
  const rows = [...byId("tree-holder").querySelectorAll("[role=row]")];
  const stops = (each) => [each, ...each.querySelectorAll(".square")];
  const [at, column, isOpen] = [rows.indexOf(row), stops(row).indexOf(event.target), row.getAttribute("aria-expanded")];
  const away = (stop) => Math.abs(stop.getBoundingClientRect().left - event.target.getBoundingClientRect().left);
  const toRow = (other) => other && (column ? bestOf(stops(other), (stop) => -away(stop)) : other).focus();
  const parent = () =>
    rows.slice(0, at).findLast((each) => Number(each.getAttribute("aria-level")) < row.getAttribute("aria-level"));
  const action = {
    ArrowDown: () => toRow(rows[at + 1]),
    ArrowUp: () => toRow(rows[at - 1]),
    Home: () => toRow(rows[0]),
    End: () => toRow(rows.at(-1)),
    ArrowRight: () => (!column && isOpen === "false" ? toggleRow(row) : stops(row)[column + 1]?.focus()),
    ArrowLeft: () => (column ? stops(row)[column - 1].focus() : isOpen === "true" ? toggleRow(row) : parent()?.focus()),
    Enter: () => go(event.target.dataset.address),
    " ": () => isOpen && toggleRow(row),
  }[event.key];
  if (!action) return;
  event.preventDefault();
  action();
}

/** That of the first finding on the page: a primary endpoint as declared, or else the first lead. */
function firstQuestion() {
  const primary = smallest(TESTS.filter((test) => test.primary).map(({ question }) => question.layout));
  const lead = TESTS.find((test) => test.lead === 1)?.question;
  if (lead && primary === Infinity) return lead;
  const own = QUESTIONS.filter(({ layout }) => primary === Infinity || layout === primary);
  return own.find(({ effect }) => effect.endsWith("difference")) ?? own[0];
}

function startTree() {
  offer(byId("effect"), QUESTIONS.map(questionLabel), QUESTIONS.indexOf(firstQuestion()));
  byId("effect").parentElement.hidden = !QUESTIONS.length;
  byId("states").parentElement.hidden = !QUESTIONS.length || !STATE_FEATURES.length;
  offer(byId("unfold"), Object.keys(UNFOLDINGS));
  for (const id of ["effect", "states", "unfold", "naming"]) keepInAddress(byId(id));
  byId("unfold").addEventListener("change", () => navigate({ folds: "" }, "tree", "replaceState"));
  // Each letter that is typed is no step of its own in the history.
  byId("search").oninput = ({ target }) =>
    navigate({ search: target.value, folds: "" }, "tree", currentView().search ? "replaceState" : "pushState");
  follow(["search"], ({ search = "" }) => byId("search").value === search || (byId("search").value = search));
  follow(["effect", "states", "unfold", "naming", "search", "folds"], drawTree);
  onResize(drawTree);
  onNaming(drawTree);

  const holder = byId("tree-holder");
  holder.onclick = clickInTree;
  holder.onkeydown = keyInTree;
  holder.onscroll = () => (byId("tree-head").scrollLeft = holder.scrollLeft);
  // The tree is one stop of the Tab key, which comes back to where it left.
  holder.addEventListener("focusin", ({ target }) => {
    for (const stop of holder.querySelectorAll('[tabindex="0"]')) stop.tabIndex = -1;
    target.tabIndex = 0;
  });
}

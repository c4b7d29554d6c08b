// A sample's tables: its populations, phenotypes, marker medians and manual gates.

const STATUS_WORDS = { new: "new", returned: "returned", split: "split from", joined: "joined" };

const swatched = (tag, name, colour) => element(tag, "name", swatch(colour), name);

function heatCell(level, text, hint) {
  const cell = element("td", "heat", text);
  cell.style.background = `rgb(${blueOf(level)})`;
  cell.style.color = level > 0.72 ? "white" : INK;
  cell.title = hint;
  return cell;
}

/** A row that picks out some cells, by adding their id to a key of the address. */
function pickingRow(key, id, label, hasCells, ...rest) {
  const isPicked = hasCells && listIn(currentView()[key]).includes(asListed(id));
  const button = Object.assign(element("button", "pick", ...label), { disabled: !hasCells });
  button.setAttribute("aria-pressed", isPicked);
  const row = element("tr", isPicked ? "picked" : hasCells ? "picks" : "absent", element("td", "", button), ...rest);
  row.onclick = ({ target }) => {
    if (hasCells && !target.closest("a")) navigate({ [key]: toggledIn(currentView()[key], asListed(id)) }, "samples");
  };
  return row;
}

function populationRow(table, { id, cells }, colour, ...rest) {
  const row = pickingRow("populations", id, [swatch(colour), id], cells > 0, ...rest);
  row.querySelector("button").dataset.key = `${table.id} ${id}`;
  return row;
}

function shareHeader(name, about) {
  const titles = [
    ["", name],
    ["", about],
    ["figure", "Cells"],
    ["figure", "%"],
    ["", "95 % interval"],
  ];
  return element("tr", "", ...titles.map(([className, title]) => element("th", className, title)));
}

function shareCells({ cells, share, interval }) {
  return [element("td", "figure", grouped(cells)), element("td", "figure", share), element("td", "quiet", interval)];
}

/** A visit's populations with their indices, largest first. */
const bySize = ({ populations }) => [...populations.entries()].sort(([, a], [, b]) => b.cells - a.cells);
const presentIn = (visit) => bySize(visit).filter(([, { cells }]) => cells);

function showPopulations(table, { patient, visit, colour }) {
  const rows = bySize(visit).map(([index, population]) => {
    const { description, status, relative, cells } = population;
    const about = element("td", "", cells ? description : "absent");
    const types = (population.types ?? []).map(([type, percent]) => `${percent} % ${labelOf(TYPES[type])}`);
    if (types.length) about.prepend(element("div", "", types.join(", ")));
    if (STATUS_WORDS[status] && visit !== patient.visits[0]) {
      about.append(element("span", "tag", `${STATUS_WORDS[status]} ${relative}`.trim()));
    }
    if (population.gap) {
      const tag = element("span", "tag doubt", `vague border: ${population.gap} points`);
      tag.title = `The chains put its share ${population.gap} points apart, which is more than counting error. Its interval allows for that.`;
      about.append(" ", tag);
    }
    return populationRow(table, population, colour(index), about, ...shareCells(population));
  });
  table.replaceChildren(shareHeader("Id", STUDY.atlas ? "Cell type and markers" : "Markers"), ...rows);
}

function showPhenotypes(table, { visit }) {
  const rows = visit.phenotypes.map((phenotype) => {
    const names = [phenotype.id, phenotype.parent || "fitted cells"];
    return element("tr", "", ...names.map((name) => element("td", "", name)), ...shareCells(phenotype));
  });
  table.hidden = !rows.length;
  table.replaceChildren(shareHeader("Phenotype", "Share of"), ...rows);
}

function showHeatmap(table, { visit, colour }) {
  const { markers } = visit;
  const crowded = markers.length > 16;
  const titles = markers.map((marker) => element("th", crowded ? "heat upright" : "heat", marker));
  const rows = presentIn(visit).map(([index, population]) => {
    const { description, medians, places } = population;
    const cells = markers.map((marker, at) =>
      heatCell(places[at], crowded ? "" : medians[at], `${marker}: ${medians[at]}`),
    );
    return populationRow(table, population, colour(index), element("td", "", description), ...cells);
  });
  table.replaceChildren(element("tr", "", element("th"), element("th"), ...titles), ...rows);
}

function gatesBySize({ overlap }) {
  const sizes = overlap.map((counts) => counts.reduce((a, b) => a + b, 0));
  return [...sizes.entries()].sort(([, a], [, b]) => b - a);
}

/** A gate takes the colour of its best population, so that agreement shows as the same picture. */
function gateColours({ visit: { gates, populations }, colour }) {
  const taken = new Map();
  let spare = STUDY.atlas ? TYPES.length : populations.length;
  for (const [gate] of gatesBySize(gates)) {
    const best = colour(gates.overlap[gate].indexOf(largest(gates.overlap[gate])));
    taken.set(gate, [...taken.values()].includes(best) ? colourOf(spare++) : best);
  }
  return (gate) => taken.get(gate);
}

function showOverlap(table, { visit, colour }, colours) {
  const present = presentIn(visit);
  const titles = present.map(([index, { id }]) => swatched("th", id, colour(index)));
  for (const title of titles) title.classList.add("heat");
  const rows = gatesBySize(visit.gates).map(([gate, size]) => {
    const counts = visit.gates.overlap[gate];
    const cells = present.map(([index]) => {
      const share = counts[index] / Math.max(size, 1);
      return heatCell(share, counts[index] ? grouped(counts[index]) : "", `${(100 * share).toFixed(1)} % of the gate`);
    });
    return element("tr", "", swatched("td", visit.gates.names[gate], colours(gate)), ...cells);
  });
  table.replaceChildren(element("tr", "", element("th", "", "Gate"), ...titles), ...rows);
}

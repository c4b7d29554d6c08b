// Where each warning leads: to its samples, on the markers that it is about, and to those markers.

const FIRST_CHIPS = 12;

/** A sample's chip. With no room for its cells in the page, it is only a name. */
function chipOf([sample, ...pair]) {
  if (!opener(sample)) return element("span", "chip quiet", sampleName(sample));
  const [x, y] = pair.map((marker) => markerNames[marker]);
  const href = addressOf("samples", { sample: sampleName(sample), x, y });
  return Object.assign(element("a", "chip", sampleName(sample)), { href, title: x ? `See its ${[x, y].join(" and ")}` : "" });
}

function showChips(holder, samples) {
  const first = samples.length > FIRST_CHIPS + 1 ? FIRST_CHIPS : samples.length;
  holder.append(...samples.slice(0, first).map(chipOf));
  if (first === samples.length) return;
  const more = element("button", "", `and ${samples.length - first} more`);
  more.onclick = () => {
    const rest = samples.slice(first).map(chipOf);
    more.replaceWith(...rest);
    rest[0].focus();
  };
  holder.append(more);
}

/** A marker in every sample. A threshold in doubt is shown among the cells that it divides. */
function markerLink(marker, { ofCut, by, samples }) {
  const ticks = samples.flatMap(([sample]) => STUDY.distributions[sample]?.thresholds ?? []);
  const own = ticks.filter(([view]) => STUDY.views[view][0] === marker);
  const view = (ofCut ? (own.find((tick) => tick[3]) ?? own[0])?.[0] : undefined) ?? marker;
  const href = addressOf("ridge-title", { "ridge-marker": viewName(view), "curves-colour": by });
  return Object.assign(element("a", "", markerNames[marker]), { href });
}

function showWhereToLook(holder, concern) {
  const { markers, samples, by } = concern;
  const apart = [...new Set(samples.flatMap(([, marker]) => marker ?? []))];
  const links = (markers.length ? markers : apart).map((marker) => markerLink(marker, concern));
  const lead = markers.length ? "See in every sample: " : "Most unlike in: ";
  if (links.length) holder.append(lead, ...links.flatMap((link, at) => (at ? [", ", link] : [link])));
  else if (groupingNames.includes(by)) {
    const href = addressOf("distributions", { "curves-colour": by });
    holder.append(Object.assign(element("a", "", `See each marker by ${by}`), { href }));
  }
}

document.querySelectorAll("#attention .concern").forEach((holder, at) => {
  showWhereToLook(holder.querySelector(".look"), STUDY.concerns[at]);
  if (holder.querySelector(".chips")) showChips(holder.querySelector(".chips"), STUDY.concerns[at].samples);
});

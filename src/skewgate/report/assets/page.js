// What the sections share: drawing again at a new width, groupings of samples, and links to samples.

const redraws = [];
const onResize = (draw) => redraws.push(draw);
let drawnWidth = document.body.clientWidth;
window.onresize = () => {
  // A phone's height changes at every scroll, as its address bar slides.
  if (drawnWidth === document.body.clientWidth || document.body.clientWidth < 200) return;
  drawnWidth = document.body.clientWidth;
  for (const draw of redraws) draw();
};

const addressed = new Set();

/** Draw now, and again when the width or one of these controls changes. They are kept in the address. */
function keepDrawn(draw, ...controls) {
  for (const id of controls.filter((each) => !addressed.has(each))) {
    addressed.add(id);
    keepInAddress(byId(id));
  }
  onResize(draw);
  follow(controls, () => draw());
}

const GROUPINGS = STUDY.groupings;
const groupingNames = GROUPINGS.map(({ name }) => name);

/** The legend of a grouping. Colours repeat, so one with many levels has none. */
function legendOf({ name, levels }, width) {
  const names = levels.map((level) => level || `no ${name}`);
  return layLegend(levels.length > STUDY.colours.length ? [] : names, width);
}

const sampleAddress = (sample) => addressOf("samples", { sample: sampleName(sample) });
const opener = (sample) => () => go(sampleAddress(sample));

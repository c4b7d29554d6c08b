// The figure of the chosen finding stands beside the list of findings.

function showFinding({ finding }) {
  const buttons = [...document.querySelectorAll("[data-finding]")];
  const chosen = buttons.find((button) => button.dataset.finding === finding) ?? buttons[0];
  for (const button of buttons) {
    button.setAttribute("aria-expanded", button === chosen);
    byId(`finding-${button.dataset.finding}`).classList.toggle("waiting", button !== chosen);
  }
  chosen?.closest("details")?.setAttribute("open", "");
}

for (const button of document.querySelectorAll("[data-finding]"))
  button.onclick = () => {
    navigate({ finding: button.dataset.finding }, "headlines");
    byId(`finding-${button.dataset.finding}`).scrollIntoView({ block: "nearest" });
  };
follow(["finding"], showFinding);

// Nobody can open a fold on paper, so findings and warnings are printed in full.
addEventListener("beforeprint", () => {
  const closed = document.querySelectorAll(":is(#headlines, #attention) details:not([open])");
  const setOpen = (open) => closed.forEach((fold) => (fold.open = open));
  setOpen(true);
  addEventListener("afterprint", () => setOpen(false), { once: true });
});

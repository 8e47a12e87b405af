// Sort and filter the overview's tables.
for (const listing of document.querySelectorAll(".listing")) {
  const body = listing.querySelector("tbody");
  const rows = [...body.rows];
  const headings = [...listing.querySelectorAll("thead th")];
  const byText = new Intl.Collator(undefined, { numeric: true }).compare;

  headings.forEach((heading, column) => {
    const sort = () => {
      const direction = heading.ariaSort === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
      rows.sort((first, second) => {
        const [a, b] = [first.cells[column], second.cells[column]];
        const order = a.dataset.sort ? a.dataset.sort - b.dataset.sort : byText(a.textContent, b.textContent);
        return direction * order;
      });
      body.replaceChildren(...rows);
    };
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", sort);
  });

  listing.querySelector("input")?.addEventListener("input", (event) => {
    const words = event.target.value.toLowerCase().split(/\s+/);
    for (const row of rows) {
      const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
    }
    const shown = rows.filter((row) => !row.hidden).length;
    listing.querySelector("output").value = `${shown} of ${rows.length}`;
  });
}

// Paper has no way to unfold a list.
addEventListener("beforeprint", () => {
  document.querySelectorAll(".overview details, .changes details").forEach((details) => (details.open = true));
});

// Paper cannot scroll, so a table that is too wide for it is printed smaller.
matchMedia("print").addEventListener("change", ({ matches }) => {
  const tables = [...document.querySelectorAll(".scroll > table")];
  const shares = tables.map((table) => table.parentElement.clientWidth / table.offsetWidth);
  tables.forEach((table, place) => {
    table.style.zoom = matches && shares[place] < 1 ? 0.98 * shares[place] : "";
  });
});

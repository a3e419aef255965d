// Search and sort the table of areas. The page is complete without this.
const table = document.getElementById("areas");
const body = table.tBodies[0];
const rows = [...body.rows];
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

const search = document.getElementById("search");
search.hidden = false;
search.addEventListener("input", () => {
  const wanted = plain(search.value.trim());
  for (const row of rows) row.hidden = !plain(row.cells[0].textContent).includes(wanted);
});

const heads = [...table.tHead.rows[0].cells];
heads.forEach((head, column) => {
  head.addEventListener("click", () => {
    const current = head.getAttribute("aria-sort");
    const rising = current ? current === "descending" : column === 0;
    for (const other of heads) other.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", rising ? "ascending" : "descending");
    const order = (a, b) =>
      column === 0
        ? a.textContent.localeCompare(b.textContent, undefined, { numeric: true })
        : (Number(a.dataset.value) || 0) - (Number(b.dataset.value) || 0);
    rows.sort((a, b) => (rising ? 1 : -1) * order(a.cells[column], b.cells[column]));
    body.append(...rows);
  });
});

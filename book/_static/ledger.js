// Filter the ledger. Its rows are in #ledger-data, with repeated text given by its place in a list.
addEventListener("DOMContentLoaded", () => {
  const PAGE = 100;
  const SYMBOLS = { agrees: "✓", close: "≈", differs: "✗" };
  const data = JSON.parse(document.getElementById("ledger-data").textContent);
  const rows = data.anchor.map((anchor, k) => {
    const row = { anchor };
    for (const [name, { levels, codes }] of Object.entries(data.columns)) row[name] = levels[codes[k]];
    row.text = [row.run, row.quantity, row.statistic, row.published, row.note].join(" ").toLowerCase();
    return row;
  });
  const form = document.getElementById("ledger-filter");
  const body = document.querySelector("#ledger-rows tbody");
  const more = document.getElementById("ledger-more");
  const menus = [...form.querySelectorAll("select")];
  let shown = PAGE;

  function addRow(row) {
    const line = body.insertRow();
    const add = (text, tag = "span") =>
      Object.assign(line.insertCell().appendChild(document.createElement(tag)), { textContent: text });
    add(`${row.document}, ${row.table}`);
    add(row.run);
    add(["estimate", "projection"].includes(row.statistic) ? row.quantity : `${row.quantity} (${row.statistic})`);
    add(row.published, "a").href = `../chapters/${row.document}.html#${row.anchor}`;
    add(row.recomputed);
    add(row.verdict && `${SYMBOLS[row.verdict]} ${row.verdict}`, "b").className = row.verdict;
    add(row.as_printed);
    add([row.basis, row.note].filter(Boolean).join(": "));
  }

  function show() {
    // Each menu offers what the menus before it have left.
    let found = rows;
    for (const menu of menus) {
      const [chosen, left] = [menu.value, new Set(found.map((row) => row[menu.name]).filter(Boolean))];
      menu.replaceChildren(new Option("all", ""), ...[...left].map((value) => new Option(value)));
      menu.value = left.has(chosen) ? chosen : "";
      if (menu.value) found = found.filter((row) => row[menu.name] === chosen);
    }
    const words = form.elements.words.value.toLowerCase().split(/\s+/);
    found = found.filter((row) => words.every((word) => row.text.includes(word)));
    body.replaceChildren();
    found.slice(0, shown).forEach(addRow);
    document.getElementById("ledger-count").textContent =
      `${found.length.toLocaleString("en")} of ${rows.length.toLocaleString("en")} numbers match.`;
    more.hidden = found.length <= shown;
  }

  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("input", () => { shown = PAGE; show(); });
  more.addEventListener("click", () => { shown += 5 * PAGE; show(); });
  show();
});

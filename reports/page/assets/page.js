// Charts are drawn, and tickers unpacked, only when shown. That keeps a page of thousands quick.
function drawShown(root) {
  for (const data of root.querySelectorAll("figure > script")) {
    if (data.closest("details:not([open])")) continue;
    const figure = data.parentNode;
    data.remove();
    drawChart(figure, JSON.parse(data.textContent));
  }
}

async function unpackTicker(rank) {
  const packs = document.querySelectorAll("script.pack"), size = packs[0]?.dataset.size;
  const pack = packs[Math.floor((rank - 1) / size)];
  if (!pack) return;
  const stream = new Blob([fromBase64(pack.textContent)]).stream();
  const parts = await new Response(stream.pipeThrough(new DecompressionStream("deflate"))).json();
  const part = parts[(rank - 1) % size], id = `ticker-${rank}`;
  if (!part || document.getElementById(id)) return;
  const details = Object.assign(document.createElement("details"), { className: "ticker", id });
  details.innerHTML = part; // Escaped when the page was made.
  document.getElementById("opened").prepend(details);
}

async function follow(hash) {
  const id = hash.slice(1), rank = /^ticker-(\d+)$/.exec(id)?.[1];
  if (rank && !document.getElementById(id)) await unpackTicker(Number(rank));
  const target = document.getElementById(id);
  if (!target?.matches("details")) return;
  target.open = true;
  drawShown(target);
  target.scrollIntoView();
}

function setUpOverview(table) {
  const body = table.tBodies[0], rows = [...body.rows];
  const find = document.getElementById("find"), more = document.getElementById("more");
  let most = Number(table.dataset.rows);

  function show() {
    const wanted = find?.value.trim().toLowerCase() ?? "";
    const has = (cell) => cell.textContent.toLowerCase().includes(wanted);
    const found = rows.filter((row) => has(row.cells[1]) || has(row.lastElementChild));
    const shown = found.slice(0, most);
    for (const row of shown) {
      row.hidden = false;
      for (const cell of [row.cells[3], row.cells[7]]) {
        const change = parseFloat(cell.textContent);
        cell.className = change > 0 ? "up" : change < 0 ? "down" : "";
      }
    }
    body.replaceChildren(...shown);
    if (!more) return;
    more.hidden = shown.length === found.length;
    more.textContent = `Show more (${shown.length} of ${found.length.toLocaleString("en")} shown)`;
  }

  function sortKey(cell) {
    if (!cell.nextElementSibling) return cell.querySelectorAll(".tag:not(.plain)").length;
    const text = cell.textContent, isWords = cell.matches(".text") || /^\d{4}-/.test(text);
    return isWords ? text : parseFloat(text.replaceAll(",", ""));
  }

  function sort(header) {
    const sign = header.getAttribute("aria-sort") === "descending" ? 1 : -1;
    for (const other of header.parentNode.children) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const keys = new Map(rows.map((row) => [row, sortKey(row.cells[header.cellIndex])]));
    const compare = (a, b) => Number.isNaN(a) - Number.isNaN(b) || sign * ((a > b) - (a < b));
    rows.sort((a, b) => compare(keys.get(a), keys.get(b)));
    show();
  }

  for (const button of table.querySelectorAll("th button")) {
    button.addEventListener("click", () => sort(button.parentNode));
  }
  find?.addEventListener("input", show);
  more?.addEventListener("click", () => { most *= 4; show(); });
  show();
}

const overview = document.getElementById("overview");
if (overview) setUpOverview(overview);
drawShown(document);
document.addEventListener("toggle", (event) => drawShown(event.target), true);
document.addEventListener("click", (event) => {
  const hash = event.target.closest("a[href^='#']")?.hash;
  if (hash === location.hash) follow(hash);
});
addEventListener("hashchange", () => follow(location.hash));
addEventListener("beforeprint", () => {
  // Paper cannot be clicked, so no warning and no book may stay folded.
  for (const details of document.querySelectorAll(".more, .book")) details.open = true;
  drawShown(document);
});
follow(location.hash);

// Keeps the dashboard's figures fresh, and reloads the page when the round moves to another stage.
const live = document.getElementById("live");
const stale = document.getElementById("stale");
const stage = () => live.firstElementChild.dataset.stage;
const shown = stage();

// A form may itself move the round on, and a reload would then cut its answer off.
let quietUntil = 0;
addEventListener("submit", () => (quietUntil = Date.now() + 30_000));

async function refresh() {
  if (!document.hidden && getSelection().isCollapsed) {
    try {
      const response = await fetch(live.dataset.source);
      if (response.redirected) return location.reload();
      if (response.ok) live.innerHTML = await response.text();
      if (stage() !== shown && Date.now() > quietUntil) return location.reload();
      stale.hidden = response.ok;
    } catch {
      stale.hidden = false;
    }
  }
  setTimeout(refresh, 1000);
}
setTimeout(refresh, 1000);

// Keeps the page's settings across a reload. Each tab has its own, for each score.

/** Returns what `remember` stored for a score, or null. A framed page may be denied storage. */
export function recall(name) {
  try {
    return JSON.parse(sessionStorage.getItem(name));
  } catch {
    return null;
  }
}

export function remember(name, settings) {
  try {
    sessionStorage.setItem(name, JSON.stringify(settings));
  } catch {
    // The page then opens afresh.
  }
}

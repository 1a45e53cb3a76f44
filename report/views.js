// One view at a time, chosen by the address. Without scripts, and in print, all of them show.
{
  const views = [...document.querySelectorAll(".view")];

  // What follows a question mark is the explorer's state.
  function named() {
    const [name] = location.hash.slice(1).split("?");
    try {
      return decodeURIComponent(name);
    } catch {
      return name;
    }
  }

  function show(event) {
    const target = document.getElementById(named());
    const current = target?.closest(".view") ?? views[0];
    for (const view of views) view.classList.toggle("away", view !== current);
    for (const link of document.querySelectorAll("nav a")) {
      link.ariaCurrent = link.hash === `#${current.id}` ? "page" : null;
    }
    target?.closest("details")?.setAttribute("open", "");
    if (history.state) scrollTo(0, history.state.place);
    else if (target && target !== current) target.scrollIntoView();
    else if (event) scrollTo(0, 0);
    dispatchEvent(new Event("viewchange"));
  }

  // A browser would restore the reader's place before the view is back, so each entry keeps its own.
  const keepPlace = () => history.replaceState({ place: scrollY }, "");
  history.scrollRestoration = "manual";
  addEventListener("scrollend", keepPlace);
  addEventListener("click", keepPlace, { capture: true });

  document.documentElement.classList.add("scripted");
  addEventListener("hashchange", show);
  addEventListener("beforeprint", () => {
    for (const details of document.querySelectorAll("details")) details.open = true;
  });
  show();

  // The page already holds each SVG, so its download need not lie beside it.
  for (const link of document.querySelectorAll("a.svg")) {
    link.href = link.closest("figure").querySelector("img").src;
  }

  // The figures' data and their versions for a phone are compressed, to keep the page small.
  async function unpacked(address, type) {
    const content = (await fetch(address)).body.pipeThrough(new DecompressionStream("gzip"));
    return `data:${type};charset=utf-8,${encodeURIComponent(await new Response(content).text())}`;
  }
  document.querySelectorAll("source[data-packed]").forEach(async (source) => {
    source.srcset = await unpacked(source.dataset.packed, "image/svg+xml");
  });
  document.querySelectorAll("a.packed").forEach(async (link) => {
    link.href = await unpacked(link.href, "text/csv");
    link.download = link.download.replace(/\.gz$/, "");
  });
}

// A watch's player stands in the page. A fault's opens over it, as large as the window.
const scenes = [...document.querySelectorAll("template.scene")].map((each) => each.dataset.scene);

function playerFor({ dataset }, takesWheel) {
  const stored = JSON.parse(dataset.film);
  const film = new Film(JSON.parse(scenes[dataset.scene]), stored);
  return [new Player(film, { title: dataset.title, takesWheel }), stored];
}

function openReplay(box) {
  const [player, { opensAt }] = playerFor(box, true);
  const dialog = make("dialog", { "aria-label": `Replay of ${box.dataset.title}` }, player.element);
  dialog.addEventListener("close", () => {
    player.pauseAt(player.t);
    dialog.remove();
  });
  player.parts.extras.append(make("button", { onclick: () => dialog.close() }, "Close"));
  document.body.append(dialog);
  dialog.showModal();
  player.parts.play.focus();
  player.replay(player.film.causes.find((cause) => cause.at === opensAt && cause.words.endsWith(box.dataset.title)));
}

for (const box of document.querySelectorAll(".replay")) {
  if (box.querySelector("figure")) {
    const [player, { stillAt }] = playerFor(box, false);
    box.prepend(player.element);
    player.pauseAt(stillAt);
  } else {
    box.append(make("button", { onclick: () => openReplay(box) }, "▶ Replay it, message by message"));
  }
}

// Show the frame that an explorable's sliders point to. Every frame is already in the page.
window.moveExplorable ??= ({ target }) => {
  const explorable = target.closest?.(".explorable");
  if (!explorable) return;
  const sliders = [...explorable.querySelectorAll("input[data-stops]")];
  for (const slider of sliders) {
    const words = JSON.parse(slider.dataset.stops)[slider.value];
    slider.previousElementSibling.textContent = words;
    slider.setAttribute("aria-valuetext", words);
  }
  const place = sliders.map((slider) => slider.value).join();
  for (const frame of explorable.querySelectorAll("[data-frame]")) {
    frame.hidden = frame.dataset.frame !== place;
  }
};
document.addEventListener("input", window.moveExplorable);

// A table that may scroll must be reachable, or the arrow keys cannot move it.
for (const frame of document.querySelectorAll(".scroll")) {
  new ResizeObserver(() => {
    if (frame.scrollWidth > frame.clientWidth || frame.scrollHeight > frame.clientHeight) frame.tabIndex = 0;
    else frame.removeAttribute("tabindex");
  }).observe(frame);
}

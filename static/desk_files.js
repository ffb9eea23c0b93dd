// The theme copies a chosen file's name into the nearest text box, which only its own widget has.
// On our forms that fails, or overwrites another field, so it must not hear of the choice.
document.addEventListener(
  "change",
  (event) => {
    if (event.target.matches(".desk input[type=file]")) event.stopPropagation();
  },
  { capture: true },
);

// Menus work without this. It closes them as people expect, and keeps them on the screen.
const closeMenus = (but) =>
  document.querySelectorAll(".desk-menu[open]").forEach((menu) => menu === but || (menu.open = false));

document.addEventListener("click", (event) => closeMenus(event.target.closest(".desk-menu")));
document.addEventListener("keydown", (event) => event.key === "Escape" && closeMenus());
document.addEventListener(
  "toggle",
  ({ target: menu }) => {
    if (menu.matches(".desk-menu[open]") && menu.lastElementChild.getBoundingClientRect().right > innerWidth) {
      menu.classList.add("leftwards");
    }
  },
  true,
);

// Unfold's scroll bars name themselves in English.
addEventListener("load", () => {
  const name = document.querySelector("[data-scrolls]")?.dataset.scrolls;
  document.querySelectorAll(".simplebar-content-wrapper").forEach((area) => area.setAttribute("aria-label", name));
});

// The theme hides the page while it loads, and the browser then drops `autofocus`.
addEventListener("load", () => document.querySelector("[autofocus]")?.focus());

// The theme has no way to say that a column holds figures, whose head must stand over them.
addEventListener("DOMContentLoaded", () =>
  document.querySelectorAll("#result_list .desk-figure").forEach((figure) => {
    const column = figure.closest("td, th").cellIndex;
    figure.closest("table").tHead?.rows[0].cells[column].classList.add("of-figures");
  }),
);

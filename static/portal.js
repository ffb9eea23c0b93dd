// A copy button, which stays hidden where it cannot work.
for (const button of document.querySelectorAll("[data-copy]")) {
  if (!navigator.clipboard) continue;
  button.hidden = false;
  button.addEventListener("click", async () => {
    await navigator.clipboard.writeText(button.dataset.copy);
    button.textContent = button.dataset.copied;
  });
}

// An application shows the chosen programme's prices alone. Without this, it lists them all.
const offers = document.querySelectorAll("[data-programme]");
const choice = offers.length && document.querySelector("select[name=programme]");
if (choice) {
  const use = choice.form.elements.use;
  const show = () => {
    for (const offer of offers) {
      offer.open = offer.dataset.programme === choice.value;
      offer.hidden = !offer.open;
      const uses = offer.querySelectorAll("[data-use]");
      for (const each of uses) each.hidden = uses.length > 1 && each.dataset.use !== use.value;
    }
  };
  choice.closest(".field").after(offers[0].parentElement);
  for (const field of [choice, use]) field.addEventListener("change", show);
  show();
}

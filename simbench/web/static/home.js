// What every page does: it hides the token, and starts new work.

import { openNew, showBanner } from "./api.js";
import { sentence } from "./dom.js";

if (new URLSearchParams(location.search).has("token")) {
  history.replaceState(null, "", location.pathname);
}

for (const control of document.querySelectorAll("[data-new]")) {
  control.addEventListener("click", () =>
    openNew({ screen: control.dataset.new }).catch((refusal) => {
      if (!refusal.details?.isGone) showBanner(sentence(refusal.message));
    }),
  );
}

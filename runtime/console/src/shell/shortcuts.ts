import { useEffect } from "react";
import { useLocation } from "wouter";
import { pages } from "./pages.ts";

/** `g` and a letter opens a page, `/` goes to its first field, and `j` and `k` move between the rows' links. */
export function useShortcuts(): void {
  const [, navigate] = useLocation();
  useEffect(() => {
    let previous = "";
    function onKey(event: KeyboardEvent): void {
      const isTyping = event.target instanceof Element && event.target.closest("input, textarea, select, dialog");
      if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
      const page = previous === "g" ? pages.find(({ menu }) => menu?.letter === event.key) : undefined;
      previous = event.key;
      if (page) navigate(page.path);
      else if (event.key === "/") document.querySelector<HTMLElement>("main :is(input, textarea)")?.focus();
      else if (event.key === "j" || event.key === "k") moveFocus(event.key === "j" ? 1 : -1);
      else return;
      event.preventDefault();
    }
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  }, [navigate]);
}

function moveFocus(step: number): void {
  const rows = [...document.querySelectorAll("main tbody tr:has(a)")];
  const index = rows.findIndex((row) => row.contains(document.activeElement));
  rows[Math.max(0, index + step)]?.querySelector("a")?.focus();
}

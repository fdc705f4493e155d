import type { ReactNode } from "react";

// An imagined city, in meters from the region's center. It reaches far enough to fill a wide frame.

const steps = Array.from({ length: 91 }, (_, index) => (index - 45) * 230 + ((index * 37) % 5) * 22);
const grid = (offsets: number[]): string =>
  offsets.map((at) => `M${at}-10000q260 5000 0 10000t0 10000M-10000 ${at}q5000-220 10000 0t10000 0`).join("");
const streets = grid(steps);
const avenues = `${grid(steps.filter((_, index) => index % 6 === 2))}M-7000-5200-300-150 7000 4300M-5200 6000-300-150 4200-6000`;
const river = "M-10000-900C-6000 900-4200-1300-2500-450S-900 350-100 720 1300 250 2100 900 4500 2300 10000 900";
const parks = [
  "M-2750 150q500-260 1150 130l-120 620q-650 130-1130-170z",
  "M1150-950l620-260q330 280 240 720l-680 130z",
  "M-1350-2150l620-120 170 640-640 190z",
  "M-150 1750q500-240 950 20l-90 620-760 40z",
  "M3300-1900l1100-200 300 1000-1200 300z",
  "M-5200 1200l1300 100 100 900-1200 200z",
  "M130-420h330v260H150z",
].join("");

export const city: ReactNode = (
  <g fill="none">
    <rect x="-20000" y="-20000" width="40000" height="40000" fill="#f0e7d9" />
    <path d={streets} transform="rotate(-12)" stroke="#fbf7f0" strokeWidth="24" />
    <path d={parks} fill="#c6dfb2" stroke="#c6dfb2" strokeWidth="70" />
    <ellipse cx="-2200" cy="480" rx="220" ry="110" fill="#a9d3e4" />
    <path d={river} stroke="#d3e5c3" strokeWidth="250" />
    <path d={river} stroke="#a9d3e4" strokeWidth="160" />
    <path d={avenues} transform="rotate(-12)" stroke="#e2d4be" strokeWidth="58" />
    <path d={avenues} transform="rotate(-12)" stroke="#fff" strokeWidth="42" />
    <ellipse rx="2350" ry="2000" transform="rotate(20)" stroke="#fbe2a9" strokeWidth="56" />
  </g>
);

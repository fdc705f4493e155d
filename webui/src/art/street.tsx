import type { ReactNode } from "react";
import { Copies } from "./shapes.tsx";

/** The way from the restaurant to the door. */
export function Street(): ReactNode {
  return (
    <svg className="street" viewBox="0 0 520 160" aria-hidden="true">
      <circle cx="352" cy="38" r="22" fill="#ffd27a" />
      <path d="M118 142V70h40V48h44v38h30V62h46v30h36V74h46v22h44v46z" fill="#f3cfae" />
      <Copies places={["translate(180 142)", "translate(338 142) scale(0.85)", "translate(502 142) scale(0.7)"]}>
        <circle cy="-40" r="19" fill="#8db77a" />
        <path d="M0 0v-36m0 14 8-9" stroke="#7a5538" strokeWidth="3" />
      </Copies>
      <rect x="14" y="48" width="104" height="94" rx="3" fill="#fffaf2" />
      <rect x="10" y="42" width="112" height="10" rx="3" fill="#3b2a22" />
      <rect x="24" y="96" width="50" height="30" rx="3" fill="#ffd27a" />
      <path d="M38 122a11 11 0 0 1 22 0z" fill="#c8401e" />
      <rect x="84" y="96" width="24" height="46" rx="3" fill="#3b2a22" />
      <Copies places={[0, 1, 2, 3].map((stripe) => `translate(${10 + stripe * 28} 64)`)}>
        <path d="M0 0h14v18a7 7 0 0 1-14 0z" fill="#c8401e" />
        <path d="M14 0h14v18a7 7 0 0 1-14 0z" fill="#f7b79b" />
      </Copies>
      <rect x="408" y="74" width="80" height="68" fill="#fffaf2" />
      <path d="M400 76 448 36l48 40z" fill="#2c6e63" stroke="#2c6e63" strokeWidth="4" />
      <rect x="418" y="100" width="22" height="42" rx="3" fill="#c8401e" />
      <rect x="452" y="96" width="26" height="24" rx="3" fill="#ffd27a" />
      <path d="M465 96v24m-13-12h26" stroke="#fffaf2" strokeWidth="2" />
      <rect y="141" width="520" height="15" rx="7" fill="#5b4a41" />
      <path d="M14 149h496" stroke="#fbe9d5" strokeWidth="1.5" strokeDasharray="12 14" />
      <g transform="translate(258 138)">
        <Copies places={["translate(-19)", "translate(23)"]}>
          <circle r="7" fill="#fff" stroke="#2a1d17" strokeWidth="5" />
        </Copies>
        <path d="M-31-5q0-16 16-16h11l3 14h10l6-28h5l7 28-14 7H-8l-3-5z" fill="#c8401e" />
        <rect x="-35" y="-45" width="22" height="22" rx="3" fill="#f5ab2e" />
        <path d="M-8-23 5-21l1 12" fill="none" stroke="#27405c" strokeWidth="7" />
        <path d="M-7-26l3-15" stroke="#2c6e63" strokeWidth="11" />
        <path d="m-3-41 9 6h10" fill="none" stroke="#2c6e63" strokeWidth="5" />
        <circle cx="-1" cy="-53" r="7" fill="#d99a6c" />
        <path d="M-10-52a9 9 0 0 1 18-3z" fill="#c8401e" />
      </g>
    </svg>
  );
}

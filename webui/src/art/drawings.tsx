import type { ReactNode } from "react";
import { Bowl, Copies, Dip, Herbs, Pizza, Plate, Scatter } from "./shapes.tsx";

const mozzarella = (
  <Scatter count={8} radius={31}>
    <path d="M-7-2Q-6-8 1-7T7 1-1 7-7-2" fill="#fff4d9" />
  </Scatter>
);

export const ramen = (broth: string, topping: ReactNode): ReactNode => (
  <Bowl rim="#27405c" fill={broth}>
    <Copies places={["translate(-8 12)", "translate(8 14) rotate(40)", "translate(-14 -2) rotate(-60)"]}>
      <path
        d="M-15 4a15 15 0 0 1 30 0M-10 4a10 10 0 0 1 20 0M-5 4a5 5 0 0 1 10 0"
        fill="none"
        stroke="#ffeaa6"
        strokeWidth="2.8"
      />
    </Copies>
    <rect x="-27" y="-33" width="17" height="20" rx="2" fill="#24402e" transform="rotate(-14)" />
    {topping}
    <Herbs count={7} radius={22} size={0.45} />
    <path d="M-44 36 46 14M-42 42 47 20" stroke="#a4552b" strokeWidth="2.5" />
  </Bowl>
);

export const curry = (sauce: string, count: number, piece: ReactNode): ReactNode => (
  <Bowl rim="#b9702f" fill={sauce}>
    <path d="M-12-35A37 37 0 0 0-12 35Q-20 14-11 0T-12-35" fill="#fffaf0" />
    <g transform="translate(11)">
      <Scatter count={count} radius={22}>
        {piece}
      </Scatter>
      <Herbs count={4} radius={18} size={0.6} />
    </g>
  </Bowl>
);

export const drawings: Record<string, ReactNode> = {
  margherita: (
    <Pizza fill="#d9452b">
      {mozzarella}
      <Herbs count={6} radius={29} />
    </Pizza>
  ),
  diavola: (
    <Pizza fill="#e2622f">
      {mozzarella}
      <Scatter count={9} radius={31} turn={60}>
        <circle r="6" fill="#a3231c" stroke="#c53a26" strokeWidth="1.5" />
      </Scatter>
    </Pizza>
  ),
  funghi: (
    <Pizza fill="#fbe6ae">
      <Scatter count={11} radius={31}>
        <path d="M-7 1a7 7 0 0 1 14 0H2.5V7h-5V1z" fill="#96683f" />
      </Scatter>
      <Herbs count={12} radius={32} size={0.4} />
    </Pizza>
  ),
  marinara: (
    <Pizza fill="#cc3723">
      <Scatter count={10} radius={31}>
        <ellipse rx="3.6" ry="2" fill="#ffeec2" />
      </Scatter>
      <Herbs count={22} radius={33} size={0.4} />
    </Pizza>
  ),
  "burrata-salad": (
    <Plate fill="#fff">
      <Herbs count={20} radius={31} size={1.5} />
      <Scatter count={8} radius={31}>
        <circle r="6.5" fill="#f0704a" stroke="#d63a24" strokeWidth="2.5" />
      </Scatter>
      <circle r="15" fill="#fffaf0" stroke="#eadfc6" />
      <Herbs count={2} radius={5} size={0.8} />
    </Plate>
  ),
  tiramisu: (
    <Plate fill="#fff">
      <g transform="rotate(-12)">
        <rect x="-24" y="-23" width="48" height="47" rx="4" fill="#f8e3b8" />
        <path d="M-22 12h44M-22 21h44" stroke="#b07a45" strokeWidth="4" />
        <rect x="-24" y="-23" width="48" height="28" rx="4" fill="#6a3d22" />
        <g transform="translate(6 -10)">
          <Herbs count={2} radius={6} />
        </g>
      </g>
    </Plate>
  ),
  tonkotsu: ramen(
    "#e6bd7c",
    <>
      <circle cx="4" cy="-19" r="11" fill="#e8ab8e" stroke="#9d5733" strokeWidth="3" />
      <ellipse cx="22" cy="-3" rx="9" ry="11" fill="#fff" />
      <circle cx="22" cy="-2" r="5.5" fill="#f7a416" />
    </>,
  ),
  "miso-ramen": ramen(
    "#c9772f",
    <g transform="translate(13 -13)">
      <Scatter count={16} radius={16}>
        <circle r="2" fill="#ffd231" />
      </Scatter>
      <Scatter count={3} radius={13}>
        <rect x="-4" y="-4" width="9" height="9" rx="1.5" fill="#fff6e0" />
      </Scatter>
    </g>,
  ),
  gyoza: (
    <Plate fill="#35506d">
      <Copies places={[0, 60, 120, 180, 240, 300].map((angle) => `rotate(${angle}) translate(0 -24) rotate(35)`)}>
        <path d="M-14 4Q0-18 14 4 0 9-14 4" fill="#f8dfae" />
        <path d="M-10 4Q0 7 10 4M-5-4v3M0-6v4M5-4v3" fill="none" stroke="#c8863c" strokeWidth="1.6" />
      </Copies>
      <circle r="9" fill="#45210f" stroke="#fff" strokeWidth="2.5" />
    </Plate>
  ),
  karaage: (
    <Plate fill="#35506d">
      <Scatter count={8} radius={28}>
        <path d="M-10-2Q-9-11-1-8 8-12 9-2 12 7 2 9-9 11-10-2" fill="#d9923a" stroke="#ad6420" strokeWidth="1.5" />
      </Scatter>
      <Dip fill="#fbeab0" />
    </Plate>
  ),
  edamame: (
    <Bowl rim="#27405c" fill="#e9efd6">
      <Scatter count={14} radius={27}>
        <path d="M-12 2Q0-9 12 0 0 7-12 2" fill="#79b545" stroke="#4d8a30" />
      </Scatter>
    </Bowl>
  ),
  "tacos-al-pastor": (
    <Plate fill="#1f8a83">
      <Copies places={["translate(-6 -10) rotate(-14)", "translate(0 8) rotate(-14)", "translate(5 26) rotate(-14)"]}>
        <path d="M-23-3a24 22 0 0 1 46 0" fill="#b5431f" stroke="#5ba543" strokeWidth="5" strokeDasharray="2 6" />
        <path d="M-25 2a25 20 0 0 1 50 0z" fill="#f7cd63" stroke="#dda63a" />
      </Copies>
    </Plate>
  ),
  "bean-burrito": (
    <Plate fill="#1f8a83">
      <Copies places={["translate(-14 -3) rotate(18)", "translate(14 5) rotate(18)"]}>
        <rect x="-12" y="-26" width="24" height="54" rx="11" fill="#f3dcab" />
        <path d="M-11 0 11 14M-11 18 1 8" stroke="#d5b276" strokeWidth="1.5" />
        <g transform="translate(0 -17)">
          <circle r="10" fill="#8fbc4f" />
          <Scatter count={7} radius={8}>
            <ellipse rx="2.4" ry="1.7" fill="#3b2422" />
          </Scatter>
        </g>
      </Copies>
    </Plate>
  ),
  quesadilla: (
    <Plate fill="#1f8a83">
      <Copies places={["rotate(20)", "rotate(110)", "rotate(200)", "rotate(290)"]}>
        <path d="M3 3h32A33 33 0 0 1 3 35z" fill="#f5d998" stroke="#f2a72e" strokeWidth="2" />
        <path d="m9 17 8-8M10 26l16-16" stroke="#c48943" strokeWidth="2" />
      </Copies>
    </Plate>
  ),
  guacamole: (
    <Plate fill="#1f8a83">
      <Scatter count={20} radius={35}>
        <path d="M-9 6H9L0-9z" fill="#f8cb52" stroke="#dda02c" />
      </Scatter>
      <circle r="19" fill="#9cc653" stroke="#fff" strokeWidth="3.5" />
      <Scatter count={6} radius={13}>
        <circle r="2" fill="#d9452b" />
      </Scatter>
    </Plate>
  ),
  churros: (
    <Plate fill="#fff">
      <Copies places={["translate(-19 -6) rotate(20)", "translate(-7 -3) rotate(26)", "translate(5 -1) rotate(32)"]}>
        <rect x="-5" y="-29" width="10" height="58" rx="4" fill="#e0a04c" />
        <path d="M-2-26v52M2-26v52" stroke="#b8732a" />
      </Copies>
      <Dip fill="#4a2514" />
    </Plate>
  ),
  "butter-chicken": curry("#e2702a", 7, <rect x="-5" y="-4" width="11" height="9" rx="4" fill="#f7b56a" />),
  "chana-masala": curry("#b3501f", 26, <circle r="2.8" fill="#f0c271" />),
  "palak-paneer": curry("#4c7a2e", 7, <rect x="-4" y="-4" width="8" height="8" rx="1.5" fill="#fff1cf" />),
  "garlic-naan": (
    <Plate fill="#b9702f">
      <path d="M-31 14Q-36-18-4-28T33-20Q36 8 14 27T-31 14" fill="#f8e0ab" />
      <Scatter count={9} radius={23}>
        <ellipse rx="3.6" ry="2.4" fill="#c98b45" />
      </Scatter>
      <Herbs count={10} radius={23} size={0.4} />
    </Plate>
  ),
  "mango-lassi": (
    <Plate fill="#fff">
      <circle r="29" fill="#fbbb3c" stroke="#dcebef" strokeWidth="5" />
      <path d="M-16 2A16 16 0 1 1 0 16 10 10 0 1 1 8-3" fill="none" stroke="#ffe09a" strokeWidth="3" />
      <path d="M10-10 36-36" stroke="#d9452b" strokeWidth="4.5" />
    </Plate>
  ),
};

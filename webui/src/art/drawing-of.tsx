import type { ReactNode } from "react";
import type { Product } from "../../../services/shared/menu-schema.ts";
import { curry, drawings, ramen } from "./drawings.tsx";
import { Bowl, Copies, Dip, Herbs, Pizza, Plate, Scatter } from "./shapes.tsx";

const drink = (fill: string, fruit: string): ReactNode => (
  <Plate fill="#fff">
    <circle r="30" fill={fill} stroke="#dcebef" strokeWidth="5" />
    <Scatter count={4} radius={19}>
      <rect x="-5" y="-5" width="11" height="11" rx="3" fill="#fff" opacity="0.55" />
    </Scatter>
    <circle cx="-21" cy="20" r="11" fill="#fff8cf" stroke={fruit} strokeWidth="3" />
    <path d="M-21 12v16M-28 16l14 8M-28 24l14-8" stroke={fruit} />
    <path d="M8-8 36-36" stroke="#2c6e63" strokeWidth="4.5" />
  </Plate>
);

const slice = (fill: string): ReactNode => (
  <Plate fill="#fff">
    <path d="M-30 8 30 0v20l-60 4z" fill="#fbeccb" />
    <path d="m-29 24 58-4" stroke="#b07a45" strokeWidth="5" />
    <path d="M-30 8 12-26Q29-17 30 0z" fill={fill} />
    <circle cx="12" cy="-10" r="5" fill="#c72f45" />
  </Plate>
);

const moreDrawings: Record<string, ReactNode> = {
  tartufo: (
    <Pizza fill="#fff0c8">
      <Scatter count={10} radius={31}>
        <circle r="5" fill="#8a6f5a" stroke="#33241d" strokeWidth="2" />
      </Scatter>
      <Herbs count={5} radius={28} size={0.7} />
    </Pizza>
  ),
  focaccia: (
    <Plate fill="#fff">
      <rect x="-28" y="-26" width="56" height="52" rx="8" fill="#efc270" stroke="#cf9440" strokeWidth="2.5" />
      <Scatter count={14} radius={24}>
        <circle r="2" fill="#c4853a" />
      </Scatter>
      <Herbs count={10} radius={22} size={0.55} />
    </Plate>
  ),
  limonata: drink("#f9e77f", "#eec31d"),
  "yuzu-soda": drink("#e9f0a8", "#f2ae24"),
  "agua-de-jamaica": drink("#a81e45", "#79b545"),
  tantanmen: ramen(
    "#cf4a22",
    <g transform="translate(12 -12)">
      <Scatter count={18} radius={14}>
        <circle r="3" fill="#6f3519" />
      </Scatter>
    </g>,
  ),
  "matcha-cheesecake": slice("#8fb65a"),
  "tacos-de-hongos": (
    <Plate fill="#1f8a83">
      <Copies places={[0, 120, 240].map((angle) => `rotate(${angle}) translate(0 -20)`)}>
        <circle r="19" fill="#f7cd63" stroke="#dda63a" />
        <Scatter count={5} radius={11}>
          <path d="M-5 1a5 5 0 0 1 10 0H2v4h-4V1z" fill="#7d5230" />
        </Scatter>
        <Herbs count={4} radius={11} size={0.45} />
      </Copies>
    </Plate>
  ),
  "ensalada-de-nopales": (
    <Bowl rim="#1f8a83" fill="#dfeabf">
      <Scatter count={20} radius={29}>
        <rect x="-8" y="-2.5" width="16" height="5" rx="2" fill="#5c9a45" />
      </Scatter>
      <Scatter count={8} radius={28} turn={40}>
        <path d="M0 0h6v6H0z" fill="#d9452b" />
        <circle cx="-6" r="3" fill="#fff" />
      </Scatter>
    </Bowl>
  ),
  "lamb-vindaloo": curry("#a82a18", 7, <rect x="-5" y="-4" width="10" height="9" rx="3" fill="#62291a" />),
  momos: (
    <Plate fill="#b9702f">
      <Copies
        places={["translate(-20 -12)", "translate(3 -23)", "translate(23 -6)", "translate(-21 13)", "translate(-1 2)"]}
      >
        <circle r="11.5" fill="#fff3da" />
        <path d="M0 0q5-2 5-8M0 0q4 4 9 1M0 0q-2 5 1 9M0 0q-5-1-8 4M0 0q0-6-6-7" fill="none" stroke="#d9bd8c" />
      </Copies>
      <Dip fill="#d9452b" />
    </Plate>
  ),
  kulfi: (
    <Plate fill="#b9702f">
      <path d="M-26 26 0 0" stroke="#f3dcab" strokeWidth="5" />
      <path d="M-22 0 17-28q12-1 11 11L0 22z" fill="#dfe8b0" />
      <Herbs count={8} radius={14} size={0.4} />
    </Plate>
  ),
};

const emptyPlate = (
  <Plate fill="#fff">
    <path
      d="M-9 20V-5M-15-20v9a6 6 0 0 0 12 0v-9M-9-20v15M12 20v-40Q4-12 6 2h6"
      fill="none"
      stroke="#cdbca6"
      strokeWidth="2.5"
    />
  </Plate>
);

const byId = new Map(Object.entries({ ...drawings, ...moreDrawings }));

const byKind: Record<Product["kind"], ReactNode> = {
  pizza: drawings.margherita,
  noodles: drawings["miso-ramen"],
  dumplings: drawings.gyoza,
  tacos: drawings["tacos-al-pastor"],
  wrap: drawings["bean-burrito"],
  curry: drawings["chana-masala"],
  salad: drawings["burrata-salad"],
  bread: moreDrawings.focaccia,
  side: drawings.karaage,
  dessert: slice("#e9a0a8"),
  drink: drink("#f7b267", "#ee8a1d"),
  other: emptyPlate,
};

/** A dish that an owner has added borrows the drawing of its kind. */
export function drawingOf(product: Product | undefined): ReactNode {
  return product ? (byId.get(product.id) ?? byKind[product.kind]) : emptyPlate;
}

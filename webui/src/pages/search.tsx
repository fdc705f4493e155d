import { type ReactNode, useState } from "react";
import type { Product, Restaurant } from "../../../services/shared/menu-schema.ts";

type Tag = Product["tags"][number];

export const tagNames: Record<Tag, string> = {
  popular: "Popular",
  vegetarian: "Vegetarian",
  vegan: "Vegan",
  "gluten-free": "Gluten-free",
  spicy: "Spicy",
};

export interface Search {
  text: string;
  tags: Tag[];
  isActive: boolean;
  change(text: string, tags: Tag[]): void;
  /** The dishes that have every word and every tag. */
  find(restaurant: Restaurant): Product[];
}

const fold = (text: string): string => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

export function useSearch(): Search {
  const [{ text, tags }, setState] = useState({ text: "", tags: [] as Tag[] });
  const words = fold(text).split(/\s+/).filter(Boolean);
  return {
    text,
    tags,
    isActive: words.length + tags.length > 0,
    change: (text, tags) => setState({ text, tags }),
    find: ({ name, cuisine, products }) =>
      products.filter((product) => {
        const has = product.tags.includes("vegan") ? [...product.tags, "vegetarian"] : product.tags;
        const about = fold([name, cuisine, product.name, product.description, product.kind, ...has].join(" "));
        return words.every((word) => about.includes(word)) && tags.every((tag) => has.includes(tag));
      }),
  };
}

export function SearchBar({ search: { text, tags, change }, label }: { search: Search; label: string }): ReactNode {
  return (
    <search className="search">
      <input
        type="search"
        aria-label={label}
        placeholder={label}
        value={text}
        onChange={({ target }) => change(target.value, tags)}
      />
      {(Object.keys(tagNames) as Tag[]).map((tag) => (
        <button
          key={tag}
          type="button"
          aria-pressed={tags.includes(tag)}
          onClick={() => change(text, tags.includes(tag) ? tags.filter((other) => other !== tag) : [...tags, tag])}
        >
          {tagNames[tag]}
        </button>
      ))}
    </search>
  );
}

export function ResultCount({ search, count }: { search: Search; count: number }): ReactNode {
  return (
    <p className="result-count">
      <span role="status">{count === 0 ? "No dish matches" : count === 1 ? "1 dish" : `${count} dishes`}</span>
      <button type="button" onClick={() => search.change("", [])}>
        Clear search
      </button>
    </p>
  );
}

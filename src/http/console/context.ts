import type { Content, Html } from '../../base/html.js';
import type { ConsoleKeys } from '../../store/console.js';
import type { HttpServices } from '../pages.js';
import type { Session } from './session.js';

/** One request by someone who has logged in, with all that a view needs to answer it. */
export interface Context extends HttpServices {
  session: Session;
  /** Whether the login has the full token. */
  canChange: boolean;
  /** Whether it may edit, approve and cancel mail. */
  canApprove: boolean;
  keys: ConsoleKeys;
  /** Identifies this rendering of the page, so that each of its forms acts only once. */
  once: string;
  /** Reads a part of the path, such as `id`. Like `query` and `field`, it returns '' for a missing value. */
  param(name: string): string;
  query(name: string): string;
  field(name: string): string;
  /** Every value of a field that the form has many times. */
  fields(name: string): string[];
  /** The files that were chosen in a form's field. */
  files(name: string): File[];
}

export interface Page {
  title: string;
  /** The path of the navigation's entry that the page belongs under. */
  section?: string;
  status?: number;
  /** On a list: where the search box leads, and what it holds. */
  search?: { path: string; filters: Record<string, string> };
  /** What every page must say at the moment. */
  alerts?: Content;
  /** How many drafts wait, for the navigation. */
  drafts?: number;
  body: Html;
}

export interface Download {
  filename: string;
  content: Buffer;
}

/** An attachment that a browser can show without running anything. */
export interface Picture {
  type: string;
  picture: Buffer;
}

/** A mail's HTML, for the sandboxed frame. */
export interface Frame {
  document: string;
  /** Whether its links open. */
  links: boolean;
}

export type Answer = Page | Download | Picture | Frame | { redirect: string };

export type View = (context: Context) => Answer | Promise<Answer>;

/** Ends a request with a page that says why. */
export class PageError extends Error {
  constructor(
    readonly statusCode: number,
    readonly title: string,
    explanation: string,
  ) {
    super(explanation);
  }
}

/** A path with those of the parameters that have a value. */
export function pathTo(path: string, parameters: Record<string, string | number | undefined>): string {
  const given = Object.entries(parameters).flatMap(([name, value]) => (value ? [[name, String(value)]] : []));
  return given.length > 0 ? `${path}?${new URLSearchParams(Object.fromEntries(given))}` : path;
}

/** Returns a path from a form if it stays within the console, and '/' otherwise. */
export const ownPath = (path: string): string => (/^\/(?![/\\])[!-~]*$/.test(path) ? path : '/');

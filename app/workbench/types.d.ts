// The types that the page is checked against. `make lint` generates the service's from openapi.json.

import type { components, paths } from "../../build/openapi";

type Operations = {
  [Path in keyof paths as Path extends `/${infer Name}` ? Name : never]: paths[Path]["post"];
};
type Json<Message> = Message extends { content: { "application/json": infer Body } } ? Body : Blob;
type ReplyOf<Name extends Route> = Json<Operations[Name]["responses"][200]>;
type QueryOf<Name extends Route> = Operations[Name]["parameters"]["query"];
type Row<Columns> = {
  [Name in keyof Columns]: Columns[Name] extends (infer Cell)[] ? Cell : never;
};

declare global {
  const Plotly: any;

  type Schemas = components["schemas"];
  type BookReport = Schemas["ReportReply"];
  type Ladder = Schemas["Ladder"];

  type Route = keyof Operations;
  type RequestOf<Name extends Route> = Json<Operations[Name]["requestBody"]>;
  type Address<Name extends Route> = Name | `${Name}?${string}`;
  type Post = <Name extends Route>(
    path: Address<Name>,
    body: RequestOf<Name>,
    signal?: AbortSignal,
  ) => Promise<ReplyOf<Name>>;
  /** A chain file, and the calls about it. */
  type ChainSource = { file: File; product?: string; post: Post };
  type WithQuery = <Name extends Route>(path: Name, fields: QueryOf<Name>) => Address<Name>;
  type RecordsOf = <Columns>(columns: Columns) => Row<Columns>[];

  /** Each part is absent until the user gives it. */
  interface Book {
    /** The positions files. */
    files?: { name: string; bytes: ArrayBuffer; query: Record<string, any> }[];
    /** Positions as typed or pasted text. */
    typed?: string;
    /** The prices clicked in Chain, each one position. */
    trades?: any[];
    /** It has `products` if the service fitted it. */
    market?: { name: string; market: any; warnings: string[]; products?: object };
    /** Typed changes to the market; see book-market.js. */
    edits?: any[];
    /** The margin's price ranges as typed, by commodity. */
    ranges?: Record<string, string>;
    /** The labels of the parts that could not be restored, and of those that could not be stored. */
    lost: string[];
    unsaved: string[];
  }

  /** A book and its report. `positions` has one record for each, as it was read. */
  interface Valued {
    book: Pick<Schemas["ReportRequest"], "market" | "positions" | "dynamics">;
    request: Schemas["ReportRequest"];
    positions: any[];
    report: BookReport;
    marginRefusal?: string;
  }
}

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
  type WithQuery = <Name extends Route>(path: Name, fields: QueryOf<Name>) => Address<Name>;
  type RecordsOf = <Columns>(columns: Columns) => (0 extends 1 & Columns ? any : Row<Columns>)[];

  /** One input of a form. It is a line of text, unless it has `choices` or `lines`, or `isSwitch`. */
  interface Input {
    label: string;
    /** The text that it starts with. */
    value?: string;
    /** What leaving it blank means. Without this, it must be given. */
    blank?: string;
    example?: string;
    /** Turns its text into a value, or throws. */
    read?: (text: string) => any;
    /** Labels by their values. */
    choices?: Record<string, string>;
    lines?: number;
    isSwitch?: boolean;
    isWide?: boolean;
  }
  type Inputs = Record<string, Input>;
  /** The text of some inputs, by their names. */
  type Typed = Record<string, string>;

  /** `scope` is the file or the model whose input `field` is, and `subject` is what to call it. */
  type Fault = Partial<Schemas["Fault"]> & { scope?: string; subject?: string };

  interface Panel<Needed, Answer> {
    needs: (state: State) => Needed;
    subject?: (needed: Needed) => any;
    load: (needed: Needed, signal: AbortSignal) => Promise<Answer>;
    draw: (answer: Answer) => any;
    onFailure?: () => void;
    /** How many milliseconds to wait for more typing. */
    pause?: number;
  }

  interface State {
    desk: Desk;
    screen: Screen_;
  }

  /** What the browser keeps. A change to its shape needs a new `format`, and a migration. */
  interface Desk {
    format: number;
    revision: number;
    book: Book;
    /** The dynamics, and the settings of the margin and of value at risk. */
    settings: Typed;
    /** The margin's price ranges, by commodity. */
    ranges: Typed;
    chain?: ChainFile;
  }

  interface Book {
    /** A sample with no market of its own has the made-up files. */
    isSample: boolean;
    market?: OpenedMarket;
    edits: Edit[];
    /** What was typed over the last market. */
    setAside: Edit[];
    positions: UserFile[];
    typed: string;
    trades: Trade[];
    histories: UserFile[];
    /** The files that the service has not read yet, or has refused. */
    unread: UserFile[];
    /** The names of the parts that could not be restored. */
    lost: string[];
  }

  interface UserFile {
    id: string;
    name: string;
    /** Names its bytes, unless it is several settlement files, which are its `parts`. */
    contentId?: string;
    parts?: UserFile[];
    options: Typed;
    /** The same for files that were opened together. */
    batch: string;
    opened: number;
    isTooLarge?: boolean;
  }

  /** A file's `reading` in some role, or else its `faults`. */
  interface Outcome {
    file: UserFile;
    role?: string;
    reading?: any;
    faults?: Fault[];
    /** It has no role alone, but may be a part of a market, such as its options. */
    mayBeMarket?: boolean;
  }

  interface ChainFile extends UserFile {
    /** What was typed for each of its products. */
    products: Record<string, { options: Typed; edits: Edit[] }>;
    isSample?: boolean;
    /** It was kept by release 0.3, whose address has its options. */
    awaitsLink?: boolean;
  }

  interface OpenedMarket {
    id: string;
    name: string;
    /** Names its MarketFit. */
    contentId: string;
    opened?: number;
    /** The file that it was read from, if it can be read again. */
    source?: UserFile;
    /** It came with a trade or a board, and was not opened in Book. */
    isFromChain?: boolean;
    /** For a product whose vols came from a chain, which file that was and how it was read. */
    surfaces?: Record<string, string>;
  }
  interface MarketFit {
    market: any;
    warnings: string[];
    products?: object;
    notes?: string[];
    /** The futures whose prices are only a chain's forwards. */
    forwards?: string[];
  }
  type EditedMarket = { market: any; warnings: string[] };

  /** A typed change to a market, with only the fields that its kind takes. */
  interface Edit {
    kind: string;
    symbol?: string;
    date?: string;
    time?: string;
    value?: number;
    vol_model?: any;
  }

  type Order = Pick<Quote, "expiry_date" | "option_type" | "strike"> & {
    quantity: number;
    trade_price: number;
    /** The board's own price, unrounded, if that is what was clicked. */
    theo?: number;
  };
  type Trade = Omit<Order, "expiry_date" | "theo"> & {
    key: string;
    time?: number;
    id: string;
    symbol: string;
  };

  /** What one tab looks at. The browser has a `Screen` of its own. */
  interface Screen_ {
    view: string;
    /** Each view's, which its address holds. */
    inputs: Record<string, Typed>;
    /** Counts the times that everything had to be asked for and drawn again. */
    redraws: number;
    /** The browser's reason for not storing the latest changes. */
    whyUnstored?: string;
    /** Why the latest click did nothing. */
    failure?: string;
    needsKey?: boolean;
    opening?: ChainFile;
    refusedEntry?: { subject: string; vols: string; name: string; text: string; message: string };
    ticket?: Ticket;
    editor?: Typed;
    editorFaults?: Fault[];
    blotter?: { filter?: string; name?: string; direction?: number; page: number };
  }

  interface Ticket {
    /** The chain that it belongs to. */
    subject: string;
    title: string;
    lines?: string[];
    trade?: Trade;
    changes?: any[][];
    /** An order that waits for the user to choose a day, or one of the `products`. */
    undecided?: Order;
    products?: string[];
  }

  type BookTerms = { book: Book; dynamics?: string; scan?: Typed; ranges?: Typed };
  /** `positions` has one record for each, as it was read. */
  type Assembled = EditedMarket & { book: Book; readings: any[]; positions: any[] };
  type Valued = Assembled & {
    request: Schemas["ReportRequest"];
    report: BookReport;
    marginFaults?: Fault[];
  };

  /** A file's quotes. `named` is its own word for its product, and `code` is the listed option. */
  type Chain = Omit<Schemas["ChainReply"], "products"> & {
    file: UserFile;
    terms: any;
    products: Typed;
    named?: string;
    code?: string;
    command: string;
  };
  /** One option of a chain or a board. `theo` and the greeks are the fit's, or the board's. */
  interface Quote extends Record<string, any> {
    expiry_date: string;
    option_type: string;
    strike: number;
  }
  /** One expiry, with its smile in the vols that are shown. On a board, it is a contract. */
  interface Month extends Record<
    "expiry" | "forward" | "atm" | "risk_reversal" | "butterfly",
    number
  > {
    expiry_date: string;
    symbol?: string;
    tick?: number;
    futures?: { symbol: string; price: number }[];
  }
  /** `market` is the product's part of the `opened` one, with the `edits`. */
  type Board = EditedMarket & {
    opened: OpenedMarket;
    edits: Edit[];
    code: string;
    months: Month[];
    isBooks: boolean;
  };
  type ChainTerms = { file?: ChainFile; book: Book; choices: Record<string, any> };

  /** All that Chain shows. `fitted` and `fits` need a file, and `smiles` a board. */
  interface ChainView {
    subject: string;
    chosen: Record<string, any>;
    book: Book;
    day: string;
    file?: ChainFile;
    fitted?: { chain: Chain; analysis: Schemas["AnalysisReply"]; slices: any[]; command: string };
    board?: Board;
    boardRequest?: object;
    /** The products to choose from, and the listed ones that an unnamed file may be. */
    products: Typed;
    likely?: Schemas["Product"][];
    expiries: string[];
    months: Month[];
    quotes: Quote[];
    /** The chosen month, and its quotes within the range of strikes. */
    month: Month;
    shown: Quote[];
    strikeRange: [number, number];
    /** Where the curves' vols are on the charts' horizontal axis. */
    curvePlaces: number[];
    fits?: any;
    smiles?: { now: number[]; before?: number[] };
    warnings: string[];
  }
}

// The service's tables, which are objects of equally long arrays.

// The arrays of a reply that do not have one value a row.
const NOT_BY_ROW = ["errors", "excluded", "warnings", "warning_details"];

export function mapColumns(columns, transform) {
  const entries = Object.entries(columns).map(([name, column]) => [name, transform(column, name)]);
  return Object.fromEntries(entries);
}

/**
 * One object for each row. A saved market may give a column as one value for every row.
 * @type {RecordsOf}
 */
export function recordsOf(table) {
  const entries = Object.entries(table ?? {}).filter(([name]) => !NOT_BY_ROW.includes(name));
  const lists = mapColumns(Object.fromEntries(entries), (column) =>
    Array.isArray(column) ? column : [column],
  );
  const lengths = Object.values(lists).map(({ length }) => length);
  const length = lengths.find((each) => each !== 1) ?? lengths[0] ?? 0;
  const recordAt = (row) => mapColumns(lists, (list) => list[list.length === 1 ? 0 : row]);
  return Array.from({ length }, (_, row) => recordAt(row));
}

/**
 * The reverse of recordsOf. A field that only some records have is null in the others.
 * @returns {any}
 */
export function columnsOf(records) {
  const names = distinct(records.flatMap(Object.keys));
  const column = (name) => records.map((record) => record[name] ?? null);
  return Object.fromEntries(names.map((name) => [name, column(name)]));
}

export const distinct = (values) => [...new Set(values)];
export const picked = (object, names) =>
  Object.fromEntries(names.map((name) => [name, object[name]]));

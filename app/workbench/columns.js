// The service's tables, which are objects of equally long arrays.

export function mapColumns(columns, transform) {
  const entries = Object.entries(columns).map(([name, column]) => [name, transform(column)]);
  return Object.fromEntries(entries);
}

/**
 * One object for each row.
 * @type {RecordsOf}
 */
export function recordsOf(columns) {
  const [firstColumn = []] = Object.values(columns);
  return firstColumn.map((_, row) => mapColumns(columns, (column) => column[row]));
}

/**
 * The reverse of recordsOf. A field that only some records have is null in the others.
 * @returns {any}
 */
export function columnsOf(records) {
  const names = [...new Set(records.flatMap(Object.keys))];
  const column = (name) => records.map((record) => record[name] ?? null);
  return Object.fromEntries(names.map((name) => [name, column(name)]));
}

export const distinct = (values) => [...new Set(values)];
export const ascending = (numbers) => distinct(numbers).sort((one, other) => one - other);

import type { ComponentChildren, VNode } from "preact";
import { whole } from "../lib/format.ts";
import { changed, place } from "../lib/place.ts";

/** On a phone each row becomes a block: `wide` takes a whole line, and `minor` is left out. */
export type Column<Row> = [heading: string, cell: (row: Row) => ComponentChildren, classes?: string];

interface Props<Row> {
  rows: Row[];
  columns: Column<Row>[];
  keyOf(row: Row): string | number;
  /** Shown when there are no rows. */
  children?: ComponentChildren;
}

const PAGE_ROWS = 50;

export function Table<Row>({ rows, columns, keyOf, children }: Props<Row>): VNode {
  if (rows.length === 0) return <>{children}</>;
  return (
    <table>
      <thead>
        <tr>
          {columns.map(([heading, , classes]) => (
            <th key={heading} scope="col" class={classes}>
              {heading}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr key={keyOf(row)}>
            {columns.map(([heading, cell, classes]) => (
              <td key={heading} class={classes} data-heading={heading}>
                {cell(row)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

/** One page of a list that the browser holds whole. */
export function Paged<Row>({
  rows,
  size = PAGE_ROWS,
  children,
}: {
  rows: Row[];
  size?: number;
  children: (rows: Row[]) => ComponentChildren;
}): VNode {
  const pages = Math.ceil(rows.length / size);
  const page = Math.max(1, Math.min(Math.floor(Number(place.value.query.page)) || 1, pages));
  const first = (page - 1) * size;
  return (
    <>
      {children(rows.slice(first, first + size))}
      {pages > 1 && (
        <footer class="pager">
          <span>
            {whole(first + 1)}–{whole(Math.min(first + size, rows.length))} of {whole(rows.length)}
          </span>
          {page > 1 && <a href={changed({ page: page - 1 })}>Previous</a>}
          {page < pages && <a href={changed({ page: page + 1 })}>Next</a>}
        </footer>
      )}
    </>
  );
}

export function PagedTable<Row>(props: Props<Row>): VNode {
  return <Paged rows={props.rows}>{(rows) => <Table {...props} rows={rows} />}</Paged>;
}

/** Pages through what the node holds, by sequence number. `rows` are oldest first. */
export function Older({ rows, limit }: { rows: { seq: number }[]; limit: number }): VNode | null {
  const isPast = place.value.query.before !== undefined;
  if (!isPast && rows.length < limit) return null;
  return (
    <footer class="pager">
      {isPast && <a href={changed({})}>Newest</a>}
      {rows.length === limit && <a href={changed({ before: rows[0]?.seq })}>Older</a>}
    </footer>
  );
}

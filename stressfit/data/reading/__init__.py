"""Reading files as people save them.

The stages, which `reader` runs in order:

1. `source` gets the bytes and decodes them.
2. `delimited`, `spaced` or `workbook` cuts them into a `table` of cells.
3. `margins` finds the header and the footer, and `pasted` tells a list of numbers from a table.
4. `numerals` reads single cells, `marks` settles the decimal marks, and `values` makes the columns.

In a long text, `lines` hands whatever is regular to `blocks` and `digits`, which cut and read it
with NumPy. They decide nothing: every rule sees the same table either way.
"""

from stressfit.data.reading.reader import read

__all__ = ["read"]

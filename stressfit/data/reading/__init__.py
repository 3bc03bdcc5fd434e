"""Reading files as people save them.

The stages: `source` gets the bytes and decodes them; `delimited`, `spaced` or `workbook` cuts them
into a grid of cells; `margins` finds the header and the footer; `pasted` tells a list of numbers
from a table; `numerals` reads the cells of each column; `reader` runs them in that order.
"""

from stressfit.data.reading.reader import read

__all__ = ["read"]

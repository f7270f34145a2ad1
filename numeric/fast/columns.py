from tailsum.numeric.tables.columns import Columns as Columns

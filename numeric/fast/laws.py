from tailsum.numeric.tables.laws import Cut as Cut

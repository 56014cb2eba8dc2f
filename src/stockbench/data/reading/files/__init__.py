"""From bytes to sheets of cells: text, workbooks and R files."""

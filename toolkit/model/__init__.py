"""The objects that users hold: laws, formulas, tables, model text, files and plots."""

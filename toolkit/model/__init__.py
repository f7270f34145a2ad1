"""The objects that users hold: laws, formulas, tables, model text, files and plots."""

# Each public class registers itself as it is defined, and a pickle may be the first thing that a process reads.
from tailsum.model import laws as laws
from tailsum.model import surplus as surplus

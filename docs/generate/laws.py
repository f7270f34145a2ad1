"""Write docs/laws.md from the laws' own declarations."""

import re
from pathlib import Path

from tailsum.model.catalogue import catalogue
from tailsum.model.foreign_laws import SCIPY, SYMPY

PAGE = Path(__file__).parents[1] / "laws.md"
OPENING = """\
<!-- Written by docs/generate/laws.py. Edit the law's declaration, then run `make docs`. -->
# Laws

Every law answers the calls that a `Compound` answers, and any count can also be a claim law. Name each parameter
shown with `=`, since libraries disagree on its meaning or its place. `tailsum laws` prints this list.

A parameter is a number, a string, a fraction or a SymPy expression, and is kept exact: `0.1` is 1/10, and the float
`1/3` is 1/3. In text, an unknown lower-case name is a positive symbol. Float probabilities that sum to 1 within 1e-12
are rescaled. Any other sum is refused, unless you pass `normalize=True`. A row of floats in a generator that misses
0 by rounding alone is balanced through its diagonal.

```pycon
>>> S = ts.Compound(ts.Geometric(prob=0.4), ts.Gamma("alpha", scale=1/3))
>>> S
Compound(Geometric(p=0.6), Gamma(shape=alpha, rate=3))
>>> S.subs(alpha=2).mean()
1
```
"""
NEIGHBOURS = """\
## Laws from SciPy and SymPy

A frozen `scipy.stats` distribution or a `sympy.stats` variable is accepted wherever a law is. Its parameters keep the
meaning that they have in that library.

| library | families |
| --- | --- |
| `scipy.stats`, with `loc` and `scale` | {scipy}, `rv_discrete(values=...)` |
| `sympy.stats` | {sympy}, `Binomial` and other finite variables |

```pycon
>>> from scipy import stats
>>> ts.Compound(stats.nbinom(2.5, 0.4), stats.expon(scale=2))
Compound(NegativeBinomial(alpha=2.5, p=0.6), Exponential(rate=0.5))
```
"""


def listed(names):
    return ", ".join(f"`{name}`" for name in names)


def row(entry):
    meaning = re.sub(r"([*|<])", r"\\\1", " ".join(entry.description.split()))
    domains = "<br>".join(f"`{name}`: {domain}" for name, domain in entry.domains.items())
    return f"| `{entry.call}` | {meaning} | {domains} | {listed(entry.examples[:1])} |\n"


def page():
    tables = [
        f"## {title}\n\n| call | law | parameters | example |\n| --- | --- | --- | --- |\n{''.join(map(row, entries))}"
        for title, entries in catalogue().items()
    ]
    return "\n".join([OPENING, *tables, NEIGHBOURS.format(scipy=listed(SCIPY), sympy=listed(SYMPY))])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

"""The second term of Sundt's (1982) Theorem 4 for any claim law: derive it, typeset it, and check it on two laws."""

import tailsum as ts

total = ts.Compound(ts.NegativeBinomial(alpha="alpha", p="p"), ts.Generic("Y"))
first, second = (total.asymptotic("sf", terms=k) for k in (1, 2))
print(second)
print(second.latex())

for claims in (ts.Gamma(2, rate=1), ts.InverseGaussian(1, 2)):
    values = {"Y": claims, "alpha": 2.5, "p": 0.6}
    # Two terms leave a relative error of order x^-2, and Sundt's one term does not.
    verdicts = [
        ts.check(total.subs(values), "sf", formula.subs(values), "asymptotic", error="x**-2").verdict
        for formula in (first, second)
    ]
    print(f"{claims}: an error of order x^-2 is {verdicts[0]} for one term, and {verdicts[1]} for two")
    assert verdicts == ["refuted", "confirmed"]

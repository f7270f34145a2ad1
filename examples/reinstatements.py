"""Price a layer with an aggregate deductible and paid reinstatements, and draw the losses by return period.

The formula is Sundt's (1991). The figures are those of gemact's published example, whose premium is 4.3193504.
"""

import numpy as np
from matplotlib.figure import Figure

import tailsum as ts

count, loss = ts.Poisson(0.5), ts.Lomax(1.2, 100)
limit, aggregate_deductible = 100, 100
reinstatements = [1, 1]  # the price of each, as a share of the first premium

in_the_layer = ts.Compound(count, loss.layer(limit=limit))
ceded = in_the_layer.layer(deductible=aggregate_deductible, limit=(len(reinstatements) + 1) * limit)

# Each reinstatement is paid in proportion to the share of the limit that it restores.
restored = [ceded.layer(deductible=k * limit, limit=limit).floats.mean() for k in range(len(reinstatements))]
premium = ceded.floats.mean() / (1 + np.dot(reinstatements, restored) / limit)
print(f"expected ceded loss {ceded.floats.mean():.7f}, premium {premium:.7f}")

gross, years = ts.Compound(count, loss), np.geomspace(3, 1000, 100)
curves = {"total of the year": gross, "largest claim": gross.largest_claim(), "ceded to the layer": ceded}
figure = Figure(layout="constrained")
axes = figure.subplots()
for label, law in curves.items():
    amounts = law.floats.isf(1 / years)
    axes.loglog(years[amounts > 0], amounts[amounts > 0], label=label)
axes.set(xlabel="return period in years", ylabel="loss")
axes.legend()
figure.savefig("return_periods.png", dpi=120)

"""Derive and test a new formula: from a new sequence c_n to its recursion in LaTeX, and on to 50 digits."""

import tailsum as ts

# p_n = (1/2 + c_n) p_(n-1). The count is normalised for us.
count = ts.ABC(a=0.5, b=1, c=1 / (ts.n + 1) ** 2)
total = ts.Compound(count, ts.Discrete({1: 0.5, 2: 0.5}))

recursion = total.recursion()
print(recursion.latex())

# The derived recursion and the numeric kernel reach the same probability by different routes.
by_recursion, by_kernel = recursion.at(200, digits=50), total.pmf(200, digits=50)
print(f"P(S = 200) = {by_recursion} by that recursion\n           = {by_kernel} by the kernel")
assert by_recursion.lower <= by_kernel.upper and by_kernel.lower <= by_recursion.upper

# The ratio tends to 1/2 fast enough for the tail to be geometric. Derive its constant, and have it refereed.
tail = total.asymptotic("sf")
print(tail)
print(ts.check(total, "sf", tail, "asymptotic"))

# A guess without the constant fails, and the result says by how much.
print(ts.check(total, "sf", "exp(-kappa*x)", "asymptotic"))

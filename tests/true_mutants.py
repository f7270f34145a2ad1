"""Mutants that are true, though they are not implied term by term. Each has its reason."""

TRUE_MUTANTS = {
    "lin1996.classes.others": {
        "Bbar(y + z) <= Bbar(y)*Bbar(z)": "a Weibull law of shape 1 is exponential, so it is NBU as well as NWU",
    },
    "lin1996.corollary5": {
        "psi(x) <= (1 - p_0)*Fbar(x)/(phi*dF(Lambda(y, 1/Bbar(y)), 2*x))": "a shorter integral raises the bound",
    },
    "lin1996.corollary5.lower": {
        "psi(x) >= (1 - p_0)*Fbar(x)/(phi*dF(Lambda(y, 1/Bbar(y)), x/2))": "a longer integral lowers the bound",
    },
    "lin1996.diffusion.corrected": {"2*both_tail": "it doubles c, and the bound rises with c"},
    "sundt1986.pmf_bounds": {
        "f(t) >= -(1 - F_minus(T))*f_plus(T + t)/2 + f_prime(t)/2": "f is above both 0 and the bound, and so its half",
    },
}

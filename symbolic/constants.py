"""Constants as symbols, so that polynomial arithmetic can run over a field of rational functions."""

import sympy as sp


class Constants:
    """Stands a symbol in for each part, such as exp(-3) or p**alpha, that is not rational in the parameters.

    What is derived for the symbols holds for the constants, wherever it divides by nothing that they make 0.
    """

    def __init__(self, *variables: sp.Symbol) -> None:
        self._variables = variables
        self._symbols: dict[sp.Expr, sp.Symbol] = {}

    def hidden(self, node: sp.Expr) -> sp.Expr:
        if node.is_Symbol or node.is_Rational:
            return node
        if node.is_Add or node.is_Mul:
            return node.func(*map(self.hidden, node.args))
        if node.is_Pow and node.exp.is_Integer:
            return self.hidden(node.base) ** node.exp
        if node.has(*self._variables):
            return node
        return self._symbols.setdefault(node, sp.Dummy("c", real=True, positive=node.is_positive))

    def restored(self, node: sp.Expr) -> sp.Expr:
        return node.xreplace({symbol: constant for constant, symbol in self._symbols.items()})


def degree_bound(expression: sp.Expr, variable: sp.Symbol) -> int:
    """At least the degree of a rational function, found without expanding it."""

    def degree(node: sp.Expr) -> int:
        if node.is_Atom or not node.has(variable):
            return int(node == variable)
        if node.is_Pow:
            return degree(node.base) * abs(int(node.exp))
        return (max if node.is_Add else sum)([degree(each) for each in node.args])

    return max(map(degree, sp.fraction(sp.together(expression))))

"""The symbols of one step, from which schemes are written."""

from collections.abc import Mapping

from episim_gui.model.equations import Equations
from episim_gui.model.formulas.expr import HALF, ONE, Expr, call, name, total

H = name("$h")
ROOT_H = call("sqrt", H)


def normal(k: int) -> Expr:
    return name(f"$z{k}")


class Step:
    def __init__(self, equations: Equations, only: int | None = None) -> None:
        """`only` is the one noise that acts, where they take turns."""
        self.g = [dict(zip(equations.states, g, strict=True)) for g in equations.diffusion]
        self.dB = [ROOT_H * normal(k) for k in range(len(self.g))]
        acting = range(len(self.g)) if only is None else [only]
        self._moved = {x: total(self.g[k][x] * self.dB[k] for k in acting) for x in equations.states}

    def iterated(self, k: int, size: Expr) -> tuple[Mapping[str, Expr], Expr]:
        """Σⱼ gⱼ·I(j,k) as a direction and a factor, for a term `size` of noise k; here I(j,k) = ½(ΔBⱼΔBₖ − δⱼₖh).

        That is the iterated Itô integral without its Lévy area, which cancels when the noises commute.
        """
        if all(moved is self.g[k][x] * self.dB[k] for x, moved in self._moved.items() if x in size.names):
            return self.g[k], HALF * H * (normal(k) * normal(k) - ONE)  # No other noise moves this term.
        return {x: moved * self.dB[k] - self.g[k][x] * H for x, moved in self._moved.items()}, HALF

"""The gated units of the Temporal Fusion Transformer (Lim et al. 2021), and their dual-gate form (Liao 2024)."""

from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn import functional


class Linears(nn.Module):
    """One linear layer for each variable, applied all at once to (variable, row, feature)."""

    def __init__(self, count: int, inputs: int, outputs: int) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.empty(count, inputs, outputs).uniform_(-1, 1) * inputs**-0.5)
        self.bias = nn.Parameter(torch.empty(count, 1, outputs).uniform_(-1, 1) * inputs**-0.5)

    def forward(self, values: Tensor) -> Tensor:
        return torch.baddbmm(self.bias, values, self.weight)


def linear(inputs: int, outputs: int, count: int = 0) -> nn.Module:
    return Linears(count, inputs, outputs) if count else nn.Linear(inputs, outputs)


class GatedSkip(nn.Module):
    """LayerNorm(skip + GLU(values))."""

    def __init__(self, inputs: int, outputs: int, dropout: float, count: int = 0) -> None:
        super().__init__()
        self.dropout, self.gate, self.norm = (
            nn.Dropout(dropout),
            linear(inputs, 2 * outputs, count),
            nn.LayerNorm(outputs),
        )

    def forward(self, values: Tensor, skip: Tensor | float) -> Tensor:
        return self.norm(skip + functional.glu(self.gate(self.dropout(values))))


class GatedResidual(nn.Module):
    def __init__(
        self, inputs: int, hidden: int, outputs: int, dropout: float, context: int = 0, count: int = 0
    ) -> None:
        super().__init__()
        self.first, self.second = linear(inputs, hidden, count), linear(hidden, hidden, count)
        self.context = nn.Linear(context, hidden, bias=False) if context else None
        self.skip = nn.Identity() if inputs == outputs else linear(inputs, outputs, count)
        self.out = GatedSkip(hidden, outputs, dropout, count)

    def forward(self, values: Tensor, context: Tensor | None = None) -> Tensor:
        inner = self.first(values) if self.context is None else self.first(values) + self.context(context)
        return self.out(self.second(functional.elu(inner)), self.skip(values))


class DualGatedResidual(nn.Module):
    """Two branches of linear and tanh, side by side in one layer, are joined, added to the input, and gated."""

    def __init__(
        self,
        inputs: int,
        hidden: int,
        outputs: int,
        dropout: float,
        context: int = 0,
        count: int = 0,
        *,
        is_plain: bool,
    ) -> None:
        super().__init__()
        self.branches, self.join = linear(inputs, 2 * hidden, count), linear(2 * hidden, outputs, count)
        self.context = nn.Linear(context, 2 * hidden, bias=False) if context else None
        self.activation = nn.Identity() if is_plain else nn.Tanh()
        self.skip = nn.Identity() if inputs == outputs else linear(inputs, outputs, count)
        self.dropout, self.out = nn.Dropout(dropout), GatedSkip(outputs, outputs, 0, count)

    def forward(self, values: Tensor, context: Tensor | None = None) -> Tensor:
        inner = self.branches(values) if self.context is None else self.branches(values) + self.context(context)
        return self.out(self.skip(values) + self.dropout(self.activation(self.join(torch.tanh(inner)))), 0.0)


Unit = Callable[..., nn.Module]
EMBEDDING = 8


class VariableSelection(nn.Module):
    """Each variable passes a unit of its own, and another unit weighs them."""

    def __init__(self, unit: Unit, variables: int, hidden: int, dropout: float, context: int = 0) -> None:
        super().__init__()
        self.embed = Linears(variables, 1, EMBEDDING)
        self.own = unit(EMBEDDING, EMBEDDING, hidden, 0.0, count=variables)
        self.weigh = unit(variables * EMBEDDING, hidden, variables, dropout, context)

    def forward(self, values: Tensor, context: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """From (case, step, variable) to (case, step, hidden), and the weights."""
        cases, steps, variables = values.shape
        embedded = self.embed(values.reshape(-1, variables).T[..., None])
        weights = self.weigh(embedded.transpose(0, 1).reshape(cases, steps, -1), context).softmax(-1)
        mixed = (self.own(embedded) * weights.reshape(-1, variables).T[..., None]).sum(0)
        return mixed.reshape(cases, steps, -1), weights

"""Quantile outputs, and the loss that they learn by."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from rooftop.learning.design import QUANTILES

Tensors = dict[str, Tensor]


class QuantileHead(nn.Linear):
    """The median, and ends that cannot cross it."""

    def __init__(self, hidden: int) -> None:
        super().__init__(hidden, len(QUANTILES))
        with torch.no_grad():
            self.weight.mul_(0.1)
            self.bias.copy_(torch.tensor([0.7, -2.0, -2.0]))

    def forward(self, input: Tensor) -> Tensor:
        median, below, above = super().forward(input).unbind(-1)
        return torch.stack([median, median - functional.softplus(below), median + functional.softplus(above)], -1)


class Network(nn.Module):
    """`forward` takes a batch, and gives (case, output step, estimate)."""

    def loss(self, batch: Tensors) -> Tensor:
        miss = batch["target"][..., None] - self(batch)
        pinball = miss * (miss.new_tensor(QUANTILES) - (miss < 0).float())
        return (pinball.mean(-1) * batch["weight"]).mean()

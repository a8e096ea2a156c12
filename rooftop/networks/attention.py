"""Kinds of attention. `allowed` says which steps each query may look at, shaped (case, query, step)."""

import math

import torch
from torch import Tensor, nn

FORBIDDEN = -1e9


def weights_of(scores: Tensor, allowed: Tensor) -> Tensor:
    """All zero for a query that may look at nothing."""
    return scores.masked_fill(~allowed, FORBIDDEN).softmax(-1) * allowed


class SharedValueAttention(nn.Module):
    """The heads share one projection of the values and are averaged, so their weights can be read (Lim et al.)."""

    def __init__(self, hidden: int, heads: int = 1) -> None:
        super().__init__()
        self.heads = heads
        self.query, self.key, self.value = (nn.Linear(hidden, hidden) for _ in range(3))

    def forward(self, queries: Tensor, steps: Tensor, allowed: Tensor) -> tuple[Tensor, Tensor]:
        query, key = (x.unflatten(-1, (self.heads, -1)).transpose(1, 2) for x in (self.query(queries), self.key(steps)))
        weights = weights_of(query @ key.mT / math.sqrt(key.shape[-1]), allowed[:, None]).mean(1)
        return weights @ self.value(steps), weights


class DualAttention(nn.Module):
    """DGMCA (Liao 2024): attention to all steps so far, beside attention to the encoder's steps alone."""

    def __init__(self, hidden: int, heads: int = 1) -> None:
        super().__init__()
        self.own, self.cross = SharedValueAttention(hidden, heads), SharedValueAttention(hidden, heads)
        self.join = nn.Linear(2 * hidden, hidden)

    def forward(self, queries: Tensor, steps: Tensor, allowed: Tensor) -> tuple[Tensor, Tensor]:
        is_past = torch.arange(steps.shape[1], device=steps.device) < steps.shape[1] - queries.shape[1]
        (own, own_weights), (cross, weights) = (
            self.own(queries, steps, allowed),
            self.cross(queries, steps, allowed & is_past),
        )
        return self.join(torch.cat([own, cross], -1)), (own_weights + weights) / 2


class MultiHeadAttention(nn.Module):
    """If sparse, only the queries whose scores stand out attend, and the others get the mean (Zhou et al. 2021)."""

    def __init__(self, hidden: int, heads: int, is_sparse: bool = False) -> None:
        super().__init__()
        self.heads, self.is_sparse = heads, is_sparse
        self.query, self.key, self.value, self.out = (nn.Linear(hidden, hidden) for _ in range(4))

    def forward(self, queries: Tensor, steps: Tensor, allowed: Tensor) -> Tensor:
        query, key, value = (
            x.unflatten(-1, (self.heads, -1)).transpose(1, 2)
            for x in (self.query(queries), self.key(steps), self.value(steps))
        )
        scores, allowed = query @ key.mT / math.sqrt(key.shape[-1]), allowed[:, None]
        if self.is_sparse:
            # The windows are short, so every key is measured, where the paper samples some.
            mean = (scores * allowed).sum(-1) / allowed.sum(-1)
            peak = (scores.masked_fill(~allowed, FORBIDDEN).amax(-1) - mean).masked_fill(~allowed[:, :, 0], FORBIDDEN)
            active = min(math.ceil(2 * math.log(steps.shape[1])), steps.shape[1])
            scores = scores * (peak >= peak.topk(max(active, 1)).values[..., -1:])[..., None]
        return self.out((weights_of(scores, allowed) @ value).transpose(1, 2).flatten(2))

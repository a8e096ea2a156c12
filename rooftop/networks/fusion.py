"""The Temporal Fusion Transformer (Lim et al. 2021) and its dual-gate form (Liao 2024, ch. 3), as one network."""

from functools import partial

import torch
from torch import Tensor, nn

from rooftop.learning.design import Design
from rooftop.networks.attention import DualAttention, SharedValueAttention
from rooftop.networks.gates import DualGatedResidual, GatedResidual, GatedSkip, Unit, VariableSelection
from rooftop.networks.heads import Network, QuantileHead, Tensors


class FusionTransformer(Network):
    def __init__(self, design: Design) -> None:
        super().__init__()
        hidden, dropout, self.outputs = design.hidden, design.dropout, design.outputs
        without = {"dgrn", "dgmca"} if design.kind == "tft" else design.without
        unit: Unit = (
            GatedResidual if "dgrn" in without else partial(DualGatedResidual, is_plain="activation" in without)
        )
        self.select_static = VariableSelection(unit, design.static, hidden, dropout)
        self.contexts = nn.ModuleList(unit(hidden, hidden, hidden, dropout) for _ in range(4))
        self.select_past = VariableSelection(unit, design.known + design.past, hidden, dropout, hidden)
        self.select_future = VariableSelection(unit, design.known, hidden, dropout, hidden)
        self.encoder, self.decoder = (nn.LSTM(hidden, hidden, batch_first=True) for _ in range(2))
        self.enrich = unit(hidden, hidden, hidden, dropout, hidden)
        self.attend = (SharedValueAttention if "dgmca" in without else DualAttention)(hidden)
        self.feed_forward = unit(hidden, hidden, hidden, dropout)
        self.after_lstm, self.after_attention, self.last = (GatedSkip(hidden, hidden, dropout) for _ in range(3))
        self.head = QuantileHead(hidden)

    def forward(self, batch: Tensors) -> Tensor:
        return self.explained(batch)["estimates"]

    def explained(self, batch: Tensors) -> Tensors:
        """The estimates, the weights of the three kinds of input, and the attention (case, output step, step)."""
        known, now = batch["known"], batch["known"].shape[1] - self.outputs
        static, static_weights = self.select_static(batch["static"][:, None])
        for_selection, state, cell, for_enrichment = (context(static) for context in self.contexts)
        seen = torch.cat([known[:, :now], batch["past"]], -1) if "past" in batch else known[:, :now]
        past, past_weights = self.select_past(seen, for_selection)
        future, future_weights = self.select_future(known[:, now:], for_selection)

        encoded, memory = self.encoder(past, (state.transpose(0, 1).contiguous(), cell.transpose(0, 1).contiguous()))
        local = self.after_lstm(torch.cat([encoded, self.decoder(future, memory)[0]], 1), torch.cat([past, future], 1))
        enriched = self.enrich(local, for_enrichment)
        step = torch.arange(known.shape[1], device=known.device)
        allowed = (step <= step[now:, None]) & batch["present"][:, None]
        attended, attention = self.attend(enriched[:, now:], enriched, allowed)
        fused = self.feed_forward(self.after_attention(attended, enriched[:, now:]))
        return {
            "estimates": self.head(self.last(fused, local[:, now:])),
            "static": static_weights,
            "past": past_weights,
            "future": future_weights,
            "attention": attention,
        }

"""The sequence models of Suwanwimolkul et al. (2024). Each reads a window, and estimates its last step."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from rooftop.learning.design import Design
from rooftop.networks.attention import MultiHeadAttention
from rooftop.networks.heads import Network, QuantileHead, Tensors

LAYERS, HEADS, MAX_STEPS = 2, 4, 128


class Recurrent(Network):
    def __init__(self, design: Design) -> None:
        super().__init__()
        self.lstm, self.head = nn.LSTM(design.known, design.hidden, batch_first=True), QuantileHead(design.hidden)

    def forward(self, batch: Tensors) -> Tensor:
        return self.head(functional.relu(self.lstm(batch["known"])[0][:, -1:]))


class Block(nn.Module):
    def __init__(self, hidden: int, dropout: float, is_sparse: bool = False) -> None:
        super().__init__()
        self.attend, self.dropout = MultiHeadAttention(hidden, HEADS, is_sparse), nn.Dropout(dropout)
        self.feed_forward = nn.Sequential(nn.Linear(hidden, 2 * hidden), nn.GELU(), nn.Linear(2 * hidden, hidden))
        self.first_norm, self.second_norm = nn.LayerNorm(hidden), nn.LayerNorm(hidden)

    def forward(self, queries: Tensor, steps: Tensor, present: Tensor) -> Tensor:
        queries = self.first_norm(queries + self.dropout(self.attend(queries, steps, present[:, None])))
        return self.second_norm(queries + self.feed_forward(queries))


class Transformer(Network):
    """The encoder reads the window, and the decoder asks it with the sun. The informer's encoder is sparse."""

    def __init__(self, design: Design) -> None:
        super().__init__()
        hidden, self.queries = design.hidden, design.queries
        self.embed, self.ask = nn.Linear(design.known, hidden), nn.Linear(design.queries, hidden)
        self.ages = nn.Parameter(torch.randn(MAX_STEPS, hidden) / 2)
        self.encoder = nn.ModuleList(Block(hidden, design.dropout, design.kind == "informer") for _ in range(LAYERS))
        self.decoder = nn.ModuleList(Block(hidden, design.dropout) for _ in range(LAYERS))
        self.head = QuantileHead(hidden)

    def forward(self, batch: Tensors) -> Tensor:
        known, present = batch["known"], batch["present"]
        steps, answer = self.embed(known) + self.ages[-known.shape[1] :], self.ask(known[:, -1:, -self.queries :])
        for block in self.encoder:
            steps = block(steps, steps, present)
        for block in self.decoder:
            answer = block(answer, steps, present)
        return self.head(answer)

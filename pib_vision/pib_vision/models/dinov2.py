"""DINOv2 ViT-S/14 (Oquab et al., 2023), which describes a picture and each patch of it."""

import math
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from pib_core.camera import Pixels
from pib_vision.models.graph import Network, Tensor, TransformerGraph
from pib_vision.models.store import DINOV2

PATCH = 14  # px
WIDTH, HEADS, LAYERS = 384, 6, 12


class Description(NamedTuple):
    """Unit vectors for a picture and for each of its patches, and how much each patch counted."""

    whole: Tensor
    patches: Tensor
    attention: Tensor


def describe(rgb: Pixels, patches: int) -> Description:
    """Look at a picture as a grid of about that many patches."""
    aspect = min(max(rgb.shape[1] / rgb.shape[0], 0.25), 4)
    rows, columns = round(math.sqrt(patches / aspect)), round(math.sqrt(patches * aspect))
    method = cv2.INTER_AREA if len(rgb) > rows * PATCH else cv2.INTER_CUBIC
    tokens, shares = _network()(
        cv2.resize(rgb, (columns * PATCH, rows * PATCH), interpolation=method)
    )
    tokens /= np.linalg.norm(tokens, axis=1, keepdims=True)
    attention = shares[:, 1:].mean(axis=0).reshape(rows, columns)
    return Description(tokens[0], tokens[1:].reshape(rows, columns, WIDTH), attention)


@cache
def _network() -> Network:
    graph = TransformerGraph(DINOV2, HEADS, WIDTH, epsilon=1e-6)
    projection = graph.parameters("embeddings.patch_embeddings.projection")
    patches = graph("Conv", graph.picture_input(), *projection, strides=[PATCH] * 2)
    positions = graph.weights["embeddings.position_embeddings"][0]
    grid = positions[1:].T.reshape(1, WIDTH, math.isqrt(len(positions)), -1)
    stretched = graph("Resize", grid, "", "", graph("Shape", patches), mode="cubic")
    summary = graph.weights["embeddings.cls_token"][0] + positions[0]
    tokens = graph("Concat", summary, graph.tokens(graph("Add", patches, stretched)), axis=0)
    for index in range(LAYERS):
        tokens, shares = _block(graph, tokens, f"encoder.layer.{index}")
    return graph.network(graph.norm(tokens, "layernorm"), graph("Gather", shares, 0, axis=1))


def _block(graph: TransformerGraph, tokens: str, name: str) -> tuple[str, str]:
    def added(change: str, scale: str) -> str:
        return graph("Add", tokens, graph("Mul", change, graph.weights[f"{name}.{scale}.lambda1"]))

    normed, parts = graph.norm(tokens, f"{name}.norm1"), ("query", "key", "value")
    mixed, shares = graph.attention(
        *(graph.linear(normed, f"{name}.attention.attention.{part}") for part in parts)
    )
    tokens = added(graph.linear(mixed, f"{name}.attention.output.dense"), "layer_scale1")
    wide = graph.linear(graph.norm(tokens, f"{name}.norm2"), f"{name}.mlp.fc1")
    gate = graph("Add", graph("Erf", graph("Div", wide, math.sqrt(2))), 1.0)
    gelu = graph("Mul", graph("Mul", wide, gate), 0.5)
    return added(graph.linear(gelu, f"{name}.mlp.fc2"), "layer_scale2"), shares

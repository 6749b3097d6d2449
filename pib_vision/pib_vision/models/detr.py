"""DETR with a ResNet-50 (Carion et al., 2020), which finds the 80 classes of COCO."""

import math
from functools import cache

import numpy as np

from pib_core.camera import Pixels
from pib_vision.models.graph import Network, Tensor, TransformerGraph
from pib_vision.models.store import DETR

WIDTH, HEADS, LAYERS = 256, 8, 6
BLOCKS_PER_STAGE = (3, 4, 6, 3)
STRIDE = 32  # px for each token
BACKBONE = "model.backbone.conv_encoder.model"
EPSILON = 1e-5


def predict(rgb: Pixels) -> tuple[Tensor, Tensor]:
    """Return for 100 guesses the probability of each COCO id and of nothing, and their boxes.

    A box is its centre, width and height, as shares of the picture.
    """
    rows, columns = (math.ceil(side / STRIDE) for side in rgb.shape[:2])
    probabilities, boxes = _network()(rgb, _positions(rows, columns))
    return probabilities, boxes


def _positions(rows: int, columns: int) -> Tensor:
    """Return the sine encoding of each token's row and column."""
    places = (np.indices((rows, columns)).reshape(2, -1).T + 1) / (rows, columns) * math.tau
    angles = places[..., None] / 10000 ** np.linspace(0, 1, WIDTH // 4, endpoint=False)
    return np.asarray(np.stack([np.sin(angles), np.cos(angles)], -1).reshape(-1, WIDTH), np.float32)


@cache
def _network() -> Network:
    graph = TransformerGraph(DETR, HEADS, WIDTH, EPSILON)
    features = _resnet(graph, graph.picture_input())
    memory = graph.tokens(graph("Conv", features, *graph.parameters("model.input_projection")))
    places = graph.input(None, WIDTH)
    for index in range(LAYERS):
        layer = f"model.encoder.layers.{index}"
        memory = _attend(graph, f"{layer}.self_attn", (memory, places), (memory, places))
        memory = _feed_forward(graph, layer, memory)
    queries = graph.weights["model.query_position_embeddings.weight"]
    tokens, slots = graph("Identity", np.zeros_like(queries)), graph("Identity", queries)
    for index in range(LAYERS):
        layer = f"model.decoder.layers.{index}"
        tokens = _attend(graph, f"{layer}.self_attn", (tokens, slots), (tokens, slots))
        tokens = _attend(graph, f"{layer}.encoder_attn", (tokens, slots), (memory, places))
        tokens = _feed_forward(graph, layer, tokens)
    boxes = tokens = graph.norm(tokens, "model.decoder.layernorm")
    for index, activation in enumerate(("Relu", "Relu", "Sigmoid")):
        boxes = graph(activation, graph.linear(boxes, f"bbox_predictor.layers.{index}"))
    return graph.network(graph("Softmax", graph.linear(tokens, "class_labels_classifier")), boxes)


def _attend(
    graph: TransformerGraph, name: str, asking: tuple[str, str], answering: tuple[str, str]
) -> str:
    """Both sides are tokens and the encoding of their places."""
    mixed, _ = graph.attention(
        graph.linear(graph("Add", *asking), f"{name}.q_proj"),
        graph.linear(graph("Add", *answering), f"{name}.k_proj"),
        graph.linear(answering[0], f"{name}.v_proj"),
    )
    change = graph.linear(mixed, f"{name}.out_proj")
    return graph.norm(graph("Add", asking[0], change), f"{name}_layer_norm")


def _feed_forward(graph: TransformerGraph, layer: str, tokens: str) -> str:
    change = graph.linear(graph("Relu", graph.linear(tokens, f"{layer}.fc1")), f"{layer}.fc2")
    return graph.norm(graph("Add", tokens, change), f"{layer}.final_layer_norm")


def _resnet(graph: TransformerGraph, picture: str) -> str:
    def convolved(source: str, kernel: str, norm: str, stride: int = 1) -> str:
        """The batch normalisation is folded into the kernel."""
        weight = graph.weights[f"{BACKBONE}.{kernel}.weight"]
        gain, bias, mean, variance = (
            graph.weights[f"{BACKBONE}.{norm}.{part}"]
            for part in ("weight", "bias", "running_mean", "running_var")
        )
        gain = gain / np.sqrt(variance + EPSILON)
        folded = weight * gain[:, None, None, None], bias - mean * gain
        return graph("Conv", source, *folded, strides=[stride] * 2, pads=[weight.shape[2] // 2] * 4)

    stem = graph("Relu", convolved(picture, "conv1", "bn1", 2))
    features = graph("MaxPool", stem, kernel_shape=[3, 3], strides=[2, 2], pads=[1] * 4)
    for stage, blocks in enumerate(BLOCKS_PER_STAGE, 1):
        for block in range(blocks):
            name, stride = f"layer{stage}.{block}", 2 if stage > 1 and not block else 1
            inner = graph("Relu", convolved(features, f"{name}.conv1", f"{name}.bn1"))
            inner = graph("Relu", convolved(inner, f"{name}.conv2", f"{name}.bn2", stride))
            inner = convolved(inner, f"{name}.conv3", f"{name}.bn3")
            if not block:
                shortcut = f"{name}.downsample"
                features = convolved(features, f"{shortcut}.0", f"{shortcut}.1", stride)
            features = graph("Relu", graph("Add", features, inner))
    return features

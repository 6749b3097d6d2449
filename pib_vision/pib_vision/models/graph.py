"""Writing an ONNX graph, since these models' makers publish only weights or another format."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pib_core.errors import import_extra
from pib_core.inference import inference_session
from pib_vision.models.store import ModelFile, content_of

OPSET, IR_VERSION = 17, 8
MIN_EXTERNAL = 1000  # numbers; larger weights go to the runtime directly, which saves seconds
IMAGENET_MEAN = np.array([0.485, 0.456, 0.406], np.float32)
IMAGENET_DEVIATION = np.array([0.229, 0.224, 0.225], np.float32)

Tensor = NDArray[np.float32]


class Network:
    """Call it with the inputs in order, and get the outputs in order."""

    def __init__(self, model: bytes, weights: Mapping[str, NDArray[Any]]) -> None:
        self._session = inference_session(model, "vision", weights)
        self._inputs = [each.name for each in self._session.get_inputs()]

    def __call__(self, *inputs: NDArray[Any]) -> list[Tensor]:
        arrays = (np.ascontiguousarray(each, np.float32) for each in inputs)
        return list(self._session.run(None, dict(zip(self._inputs, arrays, strict=True))))


class Graph:
    """Each call adds a node and returns the name of its result."""

    def __init__(self) -> None:
        self._onnx = import_extra("onnx", "vision")
        self._model = self._onnx.ModelProto(ir_version=IR_VERSION)
        self._model.opset_import.add(version=OPSET)
        self._graph, self._external = self._model.graph, dict[str, NDArray[Any]]()

    def input(self, *shape: int | None) -> str:
        """Add an input of floats. None stands for any length."""
        self._graph.input.append(self._described(name := f"input{len(self._graph.input)}", shape))
        return name

    def __call__(self, operator: str, *inputs: Any, **attributes: Any) -> str:
        """Add an ONNX operator. An input that is not a name is a constant."""
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        name = f"node{len(self._graph.node)}"
        self._graph.node.append(self._onnx.helper.make_node(operator, names, [name], **attributes))
        return name

    def network(self, *outputs: str) -> Network:
        """Return the finished network."""
        self._graph.output.extend(self._described(name, None) for name in outputs)
        return Network(self._model.SerializeToString(), self._external)

    def _constant(self, value: Any) -> str:
        array, name = np.asarray(value), f"constant{len(self._graph.initializer)}"
        array = array.astype(np.float32 if array.dtype.kind == "f" else np.int64, copy=False)
        if array.size < MIN_EXTERNAL:
            self._graph.initializer.append(self._onnx.numpy_helper.from_array(array, name))
            return name
        kinds, self._external[name] = self._onnx.TensorProto, np.ascontiguousarray(array)
        tensor = self._graph.initializer.add(
            name=name, dims=array.shape, data_type=kinds.FLOAT, data_location=kinds.EXTERNAL
        )
        tensor.external_data.add(key="location", value="memory")
        return name

    def _described(self, name: str, shape: Sequence[int | None] | None) -> Any:
        return self._onnx.helper.make_tensor_value_info(name, self._onnx.TensorProto.FLOAT, shape)


class TransformerGraph(Graph):
    """Layers whose weights a safetensors file holds by name. Tokens are the rows of a matrix."""

    def __init__(self, model: ModelFile, heads: int, width: int, epsilon: float) -> None:
        super().__init__()
        reader = import_extra("safetensors.numpy", "vision")
        self.weights: Mapping[str, Tensor] = reader.load(content_of(model))
        self._heads, self._width, self._epsilon = heads, width, epsilon

    def picture_input(self) -> str:
        """Add an input of rows x columns x RGB from 0 to 255, and return it as networks want it."""
        centred = self("Sub", self.input(None, None, 3), 255 * IMAGENET_MEAN)
        scaled = self("Div", centred, 255 * IMAGENET_DEVIATION)
        return self("Unsqueeze", self("Transpose", scaled, perm=[2, 0, 1]), [0])

    def tokens(self, feature_map: str) -> str:
        """Return a token for each place of a feature map, row by row."""
        return self("Transpose", self("Reshape", feature_map, [self._width, -1]))

    def parameters(self, layer: str) -> tuple[Tensor, Tensor]:
        """Return a layer's weight and bias."""
        return self.weights[f"{layer}.weight"], self.weights[f"{layer}.bias"]

    def linear(self, tokens: str, layer: str) -> str:
        """Add a fully connected layer."""
        return self("Gemm", tokens, *self.parameters(layer), transB=1)

    def norm(self, tokens: str, layer: str) -> str:
        """Add a layer normalisation."""
        return self("LayerNormalization", tokens, *self.parameters(layer), epsilon=self._epsilon)

    def attention(self, queries: str, keys: str, values: str) -> tuple[str, str]:
        """Add multi-head attention of projected tokens. Return it, and each head's shares."""
        depth = self._width // self._heads

        def by_head(tokens: str, order: list[int]) -> str:
            return self("Transpose", self("Reshape", tokens, [-1, self._heads, depth]), perm=order)

        scaled = by_head(self("Mul", queries, depth**-0.5), [1, 0, 2])
        shares = self("Softmax", self("MatMul", scaled, by_head(keys, [1, 2, 0])))
        mixed = self("MatMul", shares, by_head(values, [1, 0, 2]))
        return self("Reshape", self("Transpose", mixed, perm=[1, 0, 2]), [-1, self._width]), shares

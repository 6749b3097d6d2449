"""Google's MediaPipe models, translated from TensorFlow Lite.

OpenCV reads that format only in part, and Ubuntu's OpenCV not at all. This knows just the operators
of the models that we use. Their channels come last, and ONNX has them first.
"""

import io
import zipfile
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pib_core.errors import import_extra
from pib_vision.models.graph import Graph, Network
from pib_vision.models.store import MEDIAPIPE, content_of

NEAR_FACES = "face_detection/face_detection_short_range"
FAR_FACES = "face_detection/face_detection_full_range_sparse"
FACE_MESH = "face_landmark/face_landmark"
IRIS = "iris_landmark/iris_landmark"
PERSON = "selfie_segmentation/selfie_segmentation"

CHANNELS_FIRST, CHANNELS_LAST = [0, 3, 1, 2], [0, 2, 3, 1]
NUMBER_TYPES = {0: np.float32, 1: np.float16, 2: np.int32}  # by TensorType
PLAIN_OPERATORS = {"RELU": "Relu", "HARD_SWISH": "HardSwish", "LOGISTIC": "Sigmoid"}


def network(name: str) -> Network:
    """Return one of the models above. It takes 1 x rows x columns x RGB."""
    return _networks()[name]


@cache
def _networks() -> dict[str, Network]:
    schema = import_extra("tflite", "vision")
    with zipfile.ZipFile(io.BytesIO(content_of(MEDIAPIPE))) as wheel:
        return {
            name: _Translation(schema, wheel.read(f"mediapipe/modules/{name}.tflite")).network()
            for name in (NEAR_FACES, FAR_FACES, FACE_MESH, IRIS, PERSON)
        }


class _Translation:
    def __init__(self, schema: Any, content: bytes) -> None:
        self._schema, self._model = schema, schema.Model.GetRootAsModel(content, 0)
        self._source, self._graph = self._model.Subgraphs(0), Graph()
        self._values: dict[int, Any] = {}  # by tensor: a node's name, or a constant

    def network(self) -> Network:
        graph, source = self._graph, self._source
        picture = graph.input(*self._shape(source.Inputs(0)))
        self._values[source.Inputs(0)] = graph("Transpose", picture, perm=CHANNELS_FIRST)
        for operator in map(source.Operators, range(source.OperatorsLength())):
            self._values[operator.Outputs(0)] = self._translated(operator)
        return graph.network(*(self._values[index] for index in source.OutputsAsNumpy().tolist()))

    def _translated(self, operator: Any) -> Any:
        graph = self._graph
        code = self._model.OperatorCodes(operator.OpcodeIndex()).BuiltinCode()
        kind, shape = self._schema.opcode2name(code), self._shape(operator.Outputs(0))
        inputs = first, *rest = [self._value(index) for index in operator.InputsAsNumpy().tolist()]
        match kind:
            case "DEQUANTIZE" | "DENSIFY":
                return first
            case "CONV_2D":
                kernel = rest[0].transpose(CHANNELS_FIRST)
                return self._windowed(operator, "Conv2DOptions", "Conv", first, kernel, rest[1])
            case "DEPTHWISE_CONV_2D":
                inputs = [first, rest[0].transpose(3, 0, 1, 2), rest[1]]
                options = "DepthwiseConv2DOptions"
                return self._windowed(operator, options, "Conv", *inputs, group=shape[3])
            case "MAX_POOL_2D":
                return graph("MaxPool", first, kernel_shape=[2, 2], strides=[2, 2])
            case "AVERAGE_POOL_2D":
                return graph("GlobalAveragePool", first)
            case "CUSTOM":  # Convolution2DTransposeBias
                kernel = rest[0].transpose(3, 0, 1, 2)
                return graph("ConvTranspose", first, kernel, rest[1], strides=[2, 2])
            case "ADD":
                return self._activated(graph("Add", *inputs), self._options(operator, "AddOptions"))
            case "MUL":
                return graph("Mul", *inputs)
            case "PRELU":
                return graph("PRelu", first, rest[0].reshape(-1, 1, 1))
            case "PAD":
                return graph("Pad", first, rest[0][CHANNELS_FIRST].T.ravel())
            case "RESIZE_BILINEAR":
                return graph("Resize", first, "", "", np.take(shape, CHANNELS_FIRST), mode="linear")
            case "DEPTH_TO_SPACE":
                return graph("DepthToSpace", first, blocksize=2)
            case "RESHAPE":
                return graph("Reshape", graph("Transpose", first, perm=CHANNELS_LAST), shape)
            case "CONCATENATION":
                return graph("Concat", *inputs, axis=1)
        return graph(PLAIN_OPERATORS[kind], first)

    def _windowed(self, operator: Any, table: str, kind: str, *inputs: Any, **more: int) -> str:
        options = self._options(operator, table)
        padding = "SAME_UPPER" if options.Padding() == self._schema.Padding.SAME else "VALID"
        strides = [options.StrideH(), options.StrideW()]
        result = self._graph(kind, *inputs, auto_pad=padding, strides=strides, **more)
        return self._activated(result, options)

    def _activated(self, result: str, options: Any) -> str:
        is_fused = options is not None and options.FusedActivationFunction()
        return self._graph("Relu", result) if is_fused else result

    def _options(self, operator: Any, name: str) -> Any:
        if (table := operator.BuiltinOptions()) is None:
            return None
        options = getattr(self._schema, name)()
        options.Init(table.Bytes, table.Pos)
        return options

    def _shape(self, index: int) -> list[int]:
        return list(self._source.Tensors(index).ShapeAsNumpy().tolist())

    def _value(self, index: int) -> Any:
        if index in self._values:
            return self._values[index]
        tensor = self._source.Tensors(index)
        numbers = self._model.Buffers(tensor.Buffer()).DataAsNumpy()
        numbers, shape = numbers.view(NUMBER_TYPES[tensor.Type()]), self._shape(index)
        if (sparsity := tensor.Sparsity()) is None:
            return numbers.reshape(shape)
        rows = sparsity.DimMetadata(3)  # compressed sparse rows
        starts = self._indices(rows.ArraySegments(), rows.ArraySegmentsType())
        columns = self._indices(rows.ArrayIndices(), rows.ArrayIndicesType())
        dense = np.zeros((len(starts) - 1, shape[3]), np.float32)
        dense[np.repeat(np.arange(len(dense)), np.diff(starts)), columns] = numbers
        return dense.reshape(shape)

    def _indices(self, table: Any, kind: int) -> NDArray[np.intp]:
        is_short = kind == self._schema.SparseIndexVector.Uint16Vector
        vector = self._schema.Uint16Vector() if is_short else self._schema.Uint8Vector()
        vector.Init(table.Bytes, table.Pos)
        return np.asarray(vector.ValuesAsNumpy(), np.intp)

"""The makers' files, and how each becomes a network that ONNX Runtime runs."""

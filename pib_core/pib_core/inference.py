"""ONNX Runtime, set up to share the computer with a moving robot."""

import os
import sys
from collections.abc import Mapping
from typing import Any

from pib_core.errors import import_extra

MAX_THREADS = 4
LOG_LEVEL_FATAL = 4


def inference_session(
    model: str | bytes, extra: str, weights: Mapping[str, Any] | None = None
) -> Any:
    """Return a session on the CPU for a model's path or content. `extra` brings the runtime.

    `weights` are arrays for the model's external tensors, by name.
    """
    runtime = import_extra("onnxruntime", extra)
    runtime.disable_telemetry_events()
    options = runtime.SessionOptions()
    options.log_severity_level = LOG_LEVEL_FATAL
    # By default the runtime takes every core and spins on it, which a drawing would feel.
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
    options.intra_op_num_threads = min(cores or 1, MAX_THREADS)
    options.add_session_config_entry("session.force_spinning_stop", "1")
    if weights:
        values = list(map(runtime.OrtValue.ortvalue_from_numpy, weights.values()))
        options.add_external_initializers(list(weights), values)
    return runtime.InferenceSession(model, options, ["CPUExecutionProvider"])

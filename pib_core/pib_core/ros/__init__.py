"""Our ROS interfaces from both sides: the client, its transports, and helpers for nodes.

Only this part of pib_core imports ROS, and of it neither the client nor what servers use.
"""

# Holds the id of the process that started a node; the node stops when that process is gone.
PARENT_VARIABLE = "PIB_PARENT_PID"
# Thread pools would starve the executor, and a heap for each thread wastes memory.
NODE_VARIABLES = {
    "OPENBLAS_NUM_THREADS": "1",
    "OPENCV_FOR_THREADS_NUM": "1",
    "MALLOC_ARENA_MAX": "1",
}

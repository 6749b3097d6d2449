"""The IK node: messages in, library calls, messages out."""

format: pib-model
version: 1
home: {shoulder_lift: 0.1, elbow_flex: 1.6, wrist_flex: 1.4416}  # The pen points down.
poses:
  upright: {shoulder_lift: 0, elbow_flex: 0, wrist_flex: 0}

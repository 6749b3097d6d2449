# Things on the board in front of pib. Metres: x forward, y left, z up.
format: pib-scene
version: 1
objects:
  red: {box: [0.04, 0.04, 0.04], at: [0.30, 0.18, 0.64]} # at is the centre
  green: {box: [0.04, 0.04, 0.04], at: [0.30, 0.06]} # without z, on whatever is below
  blue: {box: [0.04, 0.04, 0.04], at: [0.30, 0.30]}
  cup: {cup: [0.03, 0.08], at: [0.32, -0.14], color: orange}
  rack: {rack: 3}
  pen: {pen: black, in: rack}
